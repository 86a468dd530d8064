//! The frame of a finished exposure.

use std::collections::HashMap;
use std::time::SystemTime;

use super::status::{first_sensor, is_sensor_temperature, stale_status};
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
    /// It is `None` if that status is several minutes old.
    pub temperature: Option<f64>,
}

impl Client {
    /// Fetches the frame of an exposure that [`wait`](Self::wait) has seen to its end.
    pub async fn frame(&mut self, setup: &Setup, exposure: Exposure) -> Result<Frame> {
        self.finished_frame(setup, &exposure).await
    }

    pub(super) async fn finished_frame(
        &mut self,
        setup: &Setup,
        exposure: &Exposure,
    ) -> Result<Frame> {
        self.require_pixels()?;
        self.require_current(exposure)?;
        if !exposure.is_finished() {
            return Err(Error::Invalid(
                "until the exposure ends, the frame is the previous one".into(),
            ));
        }
        let (file, items) = self.image_file(&setup.items, true).await?;
        let temperature = match first_sensor(&items) {
            _ if stale_status(&items).is_some() => None,
            Some(celsius) => Some(celsius),
            // The frame is worth more than its temperature.
            None => {
                self.fresh_status().await.ok().flatten().and_then(|status| first_sensor(&status))
            }
        };
        Ok(Frame { file, started: exposure.started(), items, temperature })
    }

    pub(super) fn require_pixels(&self) -> Result<()> {
        if self.delivers_pixels() {
            return Ok(());
        }
        Err(Error::Invalid("beside a serial line, pixels go to the frame grabber".into()))
    }

    /// The camera's image, with its header's values as `known` describes them. If `adds_settings`,
    /// the known settings that the header leaves out follow.
    pub(super) async fn image_file(
        &mut self,
        known: &[Item],
        adds_settings: bool,
    ) -> Result<(ImageFile, Vec<Item>)> {
        let file =
            self.fetch_patiently(IMAGE_FILE, MAX_IMAGE, ImageFile::parse, Error::is_miss).await?;
        let mut items = described(&file, known);
        items.truncate(if adds_settings { items.len() } else { file.cards.len() });
        Ok((file, items))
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
