//! The frame of a finished exposure.

use std::collections::HashMap;
use std::time::SystemTime;

use super::cooling::is_sensor_temperature;
use super::{Client, Exposure, Setup};
use crate::names::{self, key};
use crate::wire::{ImageFile, MAX_IMAGE};
use crate::{Error, Item, Result, UnitType};

const IMAGE_FILE: &str = "image.fit";

/// Pixels, with what the camera says about them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Frame {
    /// The pixels and the header, as the camera serves them.
    pub file: ImageFile,
    /// When the exposure was started, by the host's clock.
    pub started: SystemTime,
    /// The header's values with their descriptions, and then the settings that it leaves out.
    pub items: Vec<Item>,
    /// The first sensor's temperature in °C, by the header or else the status after readout.
    pub temperature: Option<f64>,
}

impl Client {
    /// Fetches the frame of an exposure that [`wait`](Self::wait) has seen to its end.
    pub async fn frame(&mut self, setup: &Setup, exposure: Exposure) -> Result<Frame> {
        if !self.delivers_pixels() {
            return Err(Error::Invalid(
                "beside a serial line, pixels go to the frame grabber".into(),
            ));
        } else if !exposure.is_finished {
            return Err(Error::Invalid(
                "until the exposure ends, the frame is the previous one".into(),
            ));
        }
        let file =
            self.fetch_patiently(IMAGE_FILE, MAX_IMAGE, ImageFile::parse, Error::is_miss).await?;
        let items = described(&file, &setup.items);
        let temperature = match items.iter().find(|item| is_sensor_temperature(item)) {
            Some(item) => item.quantity(),
            // The frame is worth more than its temperature.
            None => self.sensor_temperatures().await.ok().and_then(|all| all.first().copied()),
        };
        Ok(Frame { file, started: exposure.started, items, temperature })
    }
}

fn described(file: &ImageFile, known: &[Item]) -> Vec<Item> {
    let mut unused: HashMap<String, &Item> =
        known.iter().filter(|item| !item.is_namesake).map(|item| (key(&item.name), item)).collect();
    let mut items = Vec::new();
    for card in &file.cards {
        let mut item = unused.remove(&key(&card.name)).cloned().unwrap_or_else(Item::blank);
        (item.name, item.raw) = (card.name.clone(), card.value.clone());
        // Tenths of a kelvin are the only unit type for a temperature.
        let is_temperature =
            is_sensor_temperature(&item) || names::CCD_TEMPERATURE_SETPOINT.fits(&item);
        if item.unit == UnitType::Unstated && is_temperature && item.number().is_some() {
            item.unit = UnitType::Temperature;
        }
        items.push(item);
    }
    let is_left_out = |item: &&Item| item.is_namesake || unused.contains_key(&key(&item.name));
    items.extend(known.iter().filter(|item| item.is_writable).filter(is_left_out).cloned());
    items
}
