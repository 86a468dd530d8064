//! An exposure as it stands in the record, and back.

use camcore::imaging::FrameKind;

use super::order::Order;
use super::verdict::{CoolerReading, ReadoutIndicators};
use super::{Antiblooming, Exposure, Plan};
use crate::client::Thermal;
use crate::commands::{Peak, TempStatus};
use crate::record::{ExposureDetails, RecordedCooling, RecordedExposure, RecordedIndicators};
use crate::{Region, Result};

/// The entry for an exposure whose `take_image` is about to be sent.
pub fn entry(order: &Order, exposure: &Exposure, before: &ReadoutIndicators) -> RecordedExposure {
    let Exposure { plan, window, .. } = exposure;
    let Region { x, y, width, height } = window.region();
    let Thermal { sensor, set_point, drive, brownout } = exposure.thermal;
    let details = ExposureDetails {
        mode: window.mode().number,
        region: [x, y, width, height],
        is_dark: plan.is_dark,
        subtracts_dark: plan.subtracts_dark,
        keeps_shutter_open: plan.keeps_shutter_open,
        antiblooming: match plan.antiblooming {
            Antiblooming::Off => "off".into(),
            Antiblooming::Mid => "mid".into(),
            Antiblooming::Clocked(period) => period.to_string(),
        },
        readout: plan.readout.name().into(),
        head_offset: exposure.head_offset,
        is_open_ended: plan.seconds.is_none(),
        cooling: RecordedCooling { sensor, set_point, drive, brownout },
        is_unsure: false,
        indicators: before.into(),
    };
    let series = order.series.as_ref();
    let seconds = series.map_or(exposure.seconds, |series| series.seconds);
    let mut entry = RecordedExposure::new(seconds, details);
    entry.buffer = plan.buffer() as u8;
    entry.started = exposure.started;
    entry.is_timed = plan.seconds.is_some();
    entry.kind = plan.kind;
    // Whoever takes a single exposure may only want to measure it in the camera.
    entry.is_awaited = series.is_some();
    entry.cards = series.map(|series| series.cards.clone()).unwrap_or_default();
    entry
}

/// The plan that would take a recorded exposure again, into the same buffer.
pub fn plan(entry: &RecordedExposure) -> Result<Plan> {
    let details = &entry.details;
    let [x, y, width, height] = details.region;
    let usual_kind = if details.is_dark { FrameKind::Dark } else { FrameKind::Light };
    let mut plan = Plan {
        seconds: (!details.is_open_ended).then_some(entry.seconds),
        mode: Some(details.mode.to_string()),
        region: Some(Region { x, y, width, height }),
        is_dark: details.is_dark,
        subtracts_dark: details.subtracts_dark,
        keeps_shutter_open: details.keeps_shutter_open,
        antiblooming: details.antiblooming.parse()?,
        readout: details.readout.parse()?,
        head_offset: None,
        kind: Some(entry.kind.unwrap_or(usual_kind)),
        swaps_buffer: false,
    };
    plan.swaps_buffer = plan.buffer() as u8 != entry.buffer;
    Ok(plan)
}

pub fn thermal(entry: &RecordedExposure) -> Thermal {
    let RecordedCooling { sensor, set_point, drive, brownout } = entry.details.cooling;
    Thermal { sensor, set_point, drive, brownout }
}

/// `now` is the cooler as it has just been read, of which only the set point is replaced.
pub fn indicators(entry: &RecordedExposure, now: &CoolerReading) -> ReadoutIndicators {
    let RecordedIndicators { set_point, peak, last_pixels, middle_pixels } =
        entry.details.indicators.clone();
    let [peak_value, peak_x, peak_y] = peak;
    let status = TempStatus {
        enabled: set_point.is_some(),
        setpoint: set_point.unwrap_or_default(),
        ..now.status
    };
    ReadoutIndicators {
        cooler: CoolerReading { status, commands_sent: now.commands_sent },
        peak: Peak { peak_value, peak_x, peak_y },
        last_pixels,
        middle_pixels,
    }
}

impl From<&ReadoutIndicators> for RecordedIndicators {
    fn from(indicators: &ReadoutIndicators) -> Self {
        let Peak { peak_value, peak_x, peak_y } = indicators.peak;
        let status = &indicators.cooler.status;
        Self {
            set_point: status.enabled.then_some(status.setpoint),
            peak: [peak_value, peak_x, peak_y],
            last_pixels: indicators.last_pixels.clone(),
            middle_pixels: indicators.middle_pixels.clone(),
        }
    }
}
