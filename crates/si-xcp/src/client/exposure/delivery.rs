//! A frame on its way from the camera to the host.

use std::collections::HashMap;

use crate::client::camera::status::{first_sensor, is_sensor_temperature, stale_status};
use crate::client::camera::{Camera, settings};
use crate::client::protocol::{Fetch, Protocol, Retries};
use crate::item::mark_dead_gauges;
use crate::names::{self, key};
use crate::wire::{ImageFile, MAX_IMAGE};
use crate::{Error, Item, Result, UnitType};

const IMAGE_FILE: &str = "image.fit";

/// The download of `image.fit`, with its retries.
#[derive(Debug)]
pub struct Delivery {
    retries: Retries,
    /// The greatest share that any attempt has received.
    furthest: f64,
    /// Whether a step has failed, and no attempt has got further since.
    is_recovering: bool,
}

impl Delivery {
    pub fn new() -> Self {
        Self { retries: Retries::new(Error::is_transient), furthest: 0.0, is_recovering: false }
    }

    /// Receives the next piece. It may be dropped, and called again after a failure.
    ///
    /// After a failure, it succeeds only once it has got further than before. A step that succeeds
    /// counts as the end of an outage, so the caller would otherwise retry a dead link for ever.
    pub async fn step(&mut self, protocol: &mut Protocol) -> Result<Fetch<ImageFile>> {
        loop {
            let step =
                protocol.download_step(IMAGE_FILE, MAX_IMAGE, ImageFile::parse, &mut self.retries);
            match step.await {
                Ok(step @ Fetch::Pending { share: Some(share), .. }) if share > self.furthest => {
                    self.furthest = share;
                    self.is_recovering = false;
                    return Ok(step);
                }
                Ok(Fetch::Pending { pause, .. }) if self.is_recovering => {
                    tokio::time::sleep(pause).await;
                }
                Ok(step) => return Ok(step),
                Err(error) => {
                    self.retries = Retries::new(Error::is_transient);
                    self.is_recovering = true;
                    return Err(error);
                }
            }
        }
    }
}

/// Downloads `image.fit` in one call.
pub async fn whole_file(protocol: &mut Protocol) -> Result<ImageFile> {
    let retries = Retries::new(Error::is_transient);
    protocol.fetch_with_retries(IMAGE_FILE, MAX_IMAGE, ImageFile::parse, retries).await
}

/// The first sensor's temperature, from a frame's `items` or else from the status.
pub async fn temperature(camera: &mut Camera, items: &[Item]) -> Option<f64> {
    if stale_status(items).is_some() {
        return None;
    }
    if let Some(celsius) = first_sensor(items) {
        return Some(celsius);
    }
    // A failure here must not cost the frame.
    let status = settings::fresh_status(camera).await.ok().flatten()?;
    first_sensor(&status)
}

/// The values of the file's header as `known` describes them, and then the known settings that the
/// header leaves out.
pub fn described(file: &ImageFile, known: &[Item]) -> Vec<Item> {
    let mut unused: HashMap<String, &Item> =
        known.iter().filter(|item| !item.is_namesake).map(|item| (key(&item.name), item)).collect();
    let mut items = Vec::new();
    for card in &file.cards {
        let mut item = unused.remove(&key(&card.name)).cloned().unwrap_or_else(Item::blank);
        item.name = card.name.clone();
        if item.raw != card.value {
            // That text belongs to the value that the camera had then.
            item.selection = None;
        }
        item.raw = card.value.clone();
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
    mark_dead_gauges(&mut items);
    items
}
