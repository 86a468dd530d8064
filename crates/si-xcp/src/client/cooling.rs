//! Cooling, within the limits that the camera states.

use std::time::Duration;

use camcore::deadline::after;
use tokio::time::{Instant, sleep_until};

use super::Client;
use super::catalog::Role;
use crate::names::{self, Name, key};
use crate::{Command, Error, Item, Result};

/// How near its set point a sensor has to be, in °C.
const TOLERANCE: f64 = 0.5;
const POLL: Duration = Duration::from_secs(1);
/// What a sensor that is not connected reads.
const ABSOLUTE_ZERO: f64 = -273.15;

/// What [`Client::cool`] did.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Cooling {
    /// The set point that the camera took, in °C.
    pub set_point: f64,
    /// Whether the camera reported its cooler as enabled afterwards.
    pub is_confirmed: bool,
}

impl Client {
    /// Sets the set point in °C and enables the cooler.
    ///
    /// Where the camera states them, it refuses a set point below the Low Temp Limit, and a chamber
    /// above the High Pressure Limit, with [`Error::Unsafe`]. So it does if the camera does not
    /// serve its listed file of limits, or has a pressure limit and tells no pressure.
    pub async fn cool(&mut self, celsius: f64) -> Result<Cooling> {
        self.start_cooling(celsius, true).await
    }

    /// As [`cool`](Self::cool), past the safety limits. The set point's own range still holds.
    pub async fn force_cool(&mut self, celsius: f64) -> Result<Cooling> {
        self.start_cooling(celsius, false).await
    }

    async fn start_cooling(&mut self, celsius: f64, is_guarded: bool) -> Result<Cooling> {
        let assignment = self.quantity_assignment(names::CCD_TEMPERATURE_SETPOINT, celsius).await?;
        self.required(Command::Cooler).await?.switch_number(true)?;
        if is_guarded {
            self.check_set_point(assignment.item()).await?;
            self.check_vacuum().await?;
        }
        let set_point = self.assign(&assignment).await?.quantity().unwrap_or(celsius);
        Ok(Cooling { set_point, is_confirmed: self.switch(Command::Cooler, true).await? })
    }

    /// Disables the cooler. Returns `false` if the camera gave no state to confirm it.
    pub async fn stop_cooling(&mut self) -> Result<bool> {
        self.switch(Command::Cooler, false).await
    }

    pub(super) async fn check_set_point(&mut self, set_point: &Item) -> Result<()> {
        match set_point.quantity().zip(self.safety_value(names::LOW_TEMP_LIMIT).await?) {
            Some((celsius, limit)) if celsius < limit => Err(Error::Unsafe(format!(
                "{celsius} °C is below the camera's Low Temp Limit of {limit} °C"
            ))),
            _ => Ok(()),
        }
    }

    async fn check_vacuum(&mut self) -> Result<()> {
        let Some(limit) = self.safety_value(names::HIGH_PRESSURE_LIMIT).await? else {
            return Ok(());
        };
        match self.safety_value(names::CHAMBER_PRESSURE).await? {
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
    async fn safety_value(&mut self, name: Name<f64>) -> Result<Option<f64>> {
        // An earlier refusal may have been for a moment only.
        for file in &mut self.catalog.descriptions {
            if file.is_refused && (file.holds_limits() || file.role == Role::Status) {
                (file.kind, file.is_refused) = (None, false);
            }
        }
        let value = self.read(name).await.map_err(|error| match error {
            Error::Invalid(why) => Error::Unsafe(why),
            error if error.is_refusal() => Error::Unsafe(format!("{name} cannot be read: {error}")),
            other => other,
        })?;
        match self.catalog.descriptions.iter().find(|it| it.is_refused && it.holds_limits()) {
            Some(file) => Err(Error::Unsafe(format!(
                "the camera lists {} but does not serve it, so its safety limits are unknown",
                file.entry.name
            ))),
            None => Ok(value),
        }
    }

    /// The temperature of each connected sensor, in °C. Fails if the camera reports none.
    pub async fn sensor_temperatures(&mut self) -> Result<Vec<f64>> {
        let status = self.status().await?;
        let sensors = status.iter().filter(|item| is_sensor_temperature(item));
        let readings: Vec<f64> =
            sensors.filter_map(Item::quantity).filter(|&it| it > ABSOLUTE_ZERO).collect();
        if readings.is_empty() {
            return Err(Error::Invalid("the camera reports no temperature of a sensor".into()));
        }
        Ok(readings)
    }

    /// Waits until every sensor is within 0.5 °C of `set_point`, for at most `limit`.
    ///
    /// It returns, and gives `progress`, the temperature of the sensor that is farthest from it.
    pub async fn wait_until_cold(
        &mut self,
        set_point: f64,
        limit: Duration,
        mut progress: impl FnMut(f64),
    ) -> Result<f64> {
        let give_up = after(limit);
        let distance = |celsius: &f64| (celsius - set_point).abs();
        loop {
            let readings = self.sensor_temperatures().await?.into_iter();
            let farthest = readings.max_by(|a, b| distance(a).total_cmp(&distance(b)));
            let farthest = farthest.unwrap_or(f64::NAN);
            progress(farthest);
            // A reading exactly at the tolerance must not miss it by a rounding error.
            if distance(&farthest) <= TOLERANCE + 1e-9 {
                return Ok(farthest);
            } else if Instant::now() >= give_up {
                let awaited =
                    format!("{set_point} °C; the sensor is at {farthest} °C, and cooling goes on");
                return Err(Error::timeout(awaited, limit));
            }
            sleep_until(after(POLL).min(give_up)).await;
        }
    }
}

/// The document's examples have a name for it beside the reserved one.
pub(super) fn is_sensor_temperature(item: &Item) -> bool {
    names::CCD_TEMP.fits(item) || key(&item.name) == "ccd temperature"
}
