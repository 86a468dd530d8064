//! Whether the dark that the camera is to subtract fits the exposure.

use camcore::imaging::Fate;

use super::indicators;
use crate::client::protocol::Protocol;
use crate::commands::Buffer;
use crate::record::RecordedExposure;
use crate::{Identity, Region, Result, Window};

/// Exposures that differ by less are the same count of hundredths.
const SAME_SECONDS: f64 = 0.005;

/// What is wrong with the dark buffer for an exposure of this window and length.
pub async fn check(protocol: &mut Protocol, window: &Window, seconds: f64) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    if indicators::has_blank_corner(protocol, &window.spans(Buffer::Dark)).await? {
        warnings.push(format!(
            "the dark buffer is empty in all or part of {}, so nothing is subtracted there: \
             fill it first with a dark frame",
            window.region()
        ));
    }
    // The record says nothing about an uploaded dark, or one that has been changed since.
    let record = protocol.journal().record();
    let last = record.exposures.iter().rfind(|it| it.buffer == Buffer::Dark as u8);
    if let Some(dark) = last.filter(|it| it.fate == Fate::ReadOut) {
        warnings.extend(mismatch(dark, protocol.identity(), window, seconds));
    }
    Ok(warnings)
}

fn mismatch(
    dark: &RecordedExposure,
    camera: &Identity,
    window: &Window,
    seconds: f64,
) -> Option<String> {
    let mut differences = Vec::new();
    if !dark.details.is_dark {
        differences.push("the shutter open".into());
    }
    if (dark.seconds - seconds).abs() >= SAME_SECONDS {
        differences.push(format!("an exposure of {} s, not {seconds} s", dark.seconds));
    }
    let number = dark.details.mode;
    let [x, y, width, height] = dark.details.region;
    let region = Region { x, y, width, height };
    if number != window.mode().number {
        let mode = camera.modes.iter().find(|mode| mode.number == number);
        let mode = mode.map_or(number.to_string(), ToString::to_string);
        differences.push(format!("mode {mode}, not {}", window.mode()));
    } else if region != window.region() {
        differences.push(format!("the region {region}, not {}", window.region()));
    }
    (!differences.is_empty()).then(|| {
        format!(
            "the dark that is subtracted was taken with {}; take one like this frame first",
            differences.join(", and with ")
        )
    })
}
