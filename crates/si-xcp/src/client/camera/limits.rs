//! The limits that the camera states to protect its sensor.

use super::{Camera, settings};
use crate::names::{self, Name};
use crate::{Error, Item, Result};

const GAUGE_FLAG: &str = "Chamber Sensor Alive";

pub async fn check_set_point(camera: &mut Camera, set_point: &Item) -> Result<()> {
    match set_point.quantity().zip(safety_value(camera, names::LOW_TEMP_LIMIT).await?) {
        Some((celsius, limit)) if celsius < limit => Err(Error::Unsafe(format!(
            "{celsius} °C is below the camera's Low Temp Limit of {limit} °C"
        ))),
        _ => Ok(()),
    }
}

pub async fn check_vacuum(camera: &mut Camera) -> Result<()> {
    let Some(limit) = safety_value(camera, names::HIGH_PRESSURE_LIMIT).await? else {
        return Ok(());
    };
    let pressure = safety_value(camera, names::CHAMBER_PRESSURE).await?;
    // A dead gauge reads 0, as a healthy one may.
    if settings::status(camera).await?.iter().any(|item| item.flag(GAUGE_FLAG) == Some(false)) {
        return Err(Error::Unsafe(format!(
            "the vacuum gauge is dead ({GAUGE_FLAG} is off), so the chamber may be above the High Pressure Limit of {limit} Torr"
        )));
    }
    match pressure {
        Some(torr) if torr > limit => Err(Error::Unsafe(format!(
            "the chamber is at {torr} Torr, above the camera's High Pressure Limit of {limit} Torr"
        ))),
        Some(_) => Ok(()),
        None => Err(Error::Unsafe(format!(
            "the camera has a High Pressure Limit of {limit} Torr, but its Chamber Pressure cannot be read"
        ))),
    }
}

/// A value that is withheld or cannot be understood is no proof of safety.
async fn safety_value(camera: &mut Camera, name: Name<f64>) -> Result<Option<f64>> {
    // An earlier refusal may have been for a moment only.
    camera.catalog.forget_refused_limits();
    let value = settings::read(camera, name).await.map_err(|error| match error {
        Error::Invalid(why) => Error::Unsafe(why),
        error if error.is_refusal() => Error::Unsafe(format!("{name} cannot be read: {error}")),
        other => other,
    })?;
    match camera.catalog.descriptions().iter().find(|it| it.is_refused && it.holds_limits()) {
        Some(file) => Err(Error::Unsafe(format!(
            "the camera lists {} but does not serve it, so its safety limits are unknown",
            file.entry.name
        ))),
        None => Ok(value),
    }
}
