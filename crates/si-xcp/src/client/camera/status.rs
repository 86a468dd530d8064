//! What a list of status items says about the cooling, and whether it can be trusted.

use std::time::Duration;

use camcore::deadline;

use crate::names::{self, key};
use crate::{Error, Item, Result};

/// A camera server keeps the status that it last got, and a real one was seen to be hours old.
pub const OLDEST_STATUS: Duration = Duration::from_secs(180);
/// What a sensor that is not connected reads.
pub const ABSOLUTE_ZERO: f64 = -273.15;

/// In words, how old the status among `items` is, if it is too old to trust.
pub fn stale_status(items: &[Item]) -> Option<String> {
    let item = items.iter().find(|item| key(&item.name) == "camera status age")?;
    let age = deadline::seconds(item.quantity().or(item.number().map(|ms| ms as f64 / 1e3))?);
    (age > OLDEST_STATUS)
        .then(|| format!("the camera's status is {} minutes old", age.as_secs() / 60))
}

pub fn readings(status: &[Item]) -> Result<Vec<f64>> {
    let sensors = status.iter().filter(|item| is_sensor_temperature(item));
    let readings: Vec<f64> =
        sensors.filter_map(Item::quantity).filter(|&it| it > ABSOLUTE_ZERO).collect();
    if readings.is_empty() {
        return Err(Error::Invalid("the camera reports no temperature of a sensor".into()));
    }
    Ok(readings)
}

/// The temperature of the first connected sensor among `items`.
pub fn first_sensor(items: &[Item]) -> Option<f64> {
    readings(items).ok()?.first().copied()
}

/// The document's examples have a name for it beside the reserved one.
pub fn is_sensor_temperature(item: &Item) -> bool {
    names::CCD_TEMP.fits(item) || key(&item.name) == "ccd temperature"
}

/// Whether the cooler is on, by an item or a flag of its own.
pub fn cooler_state(items: &[Item]) -> Option<bool> {
    let flag = |name| items.iter().find_map(|item| item.flag(name));
    let item = items.iter().find(|item| key(&item.name) == "cooler status");
    item.and_then(Item::is_on).or(flag("Cooler Enabled")).or(flag("Cooler On"))
}
