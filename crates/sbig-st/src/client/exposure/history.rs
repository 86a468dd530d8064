//! What earlier exposures have shown about this camera.

use camcore::imaging::Forecast;

use super::Plan;
use super::verdict::{EarlierFrames, differ_like_noise, is_blank};
use crate::commands::{Buffer, TakeImage};

#[derive(Debug, Default)]
pub struct History {
    /// When frames are ready, for exposures like this one.
    forecast: Option<(TakeImage, Forecast)>,
    last_frame: Option<LastFrame>,
}

#[derive(Debug)]
struct LastFrame {
    plan: Plan,
    last_pixels: Vec<u16>,
    /// Whether they differ from those of the frame before, which had the same plan.
    have_changed: bool,
}

impl History {
    pub fn forecast(&self, command: &TakeImage) -> Forecast {
        match &self.forecast {
            Some((known, forecast)) if *known == timing_of(command) => forecast.clone(),
            _ => Forecast::default(),
        }
    }

    pub fn note_forecast(&mut self, command: &TakeImage, forecast: &Forecast) {
        self.forecast = Some((timing_of(command), forecast.clone()));
    }

    pub fn earlier_frames(&self, plan: &Plan) -> EarlierFrames {
        match self.last_frame_of(plan) {
            None => EarlierFrames::None,
            Some(last) if is_blank(&last.last_pixels) => EarlierFrames::Black,
            Some(last) if last.have_changed => EarlierFrames::Differed,
            Some(_) => EarlierFrames::Some,
        }
    }

    pub fn note_frame(&mut self, plan: &Plan, last_pixels: &[u16]) {
        let earlier = self.last_frame_of(plan);
        let have_changed =
            earlier.is_some_and(|it| differ_like_noise(&it.last_pixels, last_pixels));
        let plan = in_either_buffer(plan);
        self.last_frame = Some(LastFrame { plan, last_pixels: last_pixels.into(), have_changed });
    }

    fn last_frame_of(&self, plan: &Plan) -> Option<&LastFrame> {
        self.last_frame.as_ref().filter(|last| last.plan == in_either_buffer(plan))
    }
}

/// Leaves out the frame's place. A guide frame follows its star, which hardly changes its timing.
fn timing_of(command: &TakeImage) -> TakeImage {
    TakeImage { line_start: 0, pixel_start: 0, dest_buffer: Buffer::Light, ..*command }
}

fn in_either_buffer(plan: &Plan) -> Plan {
    Plan { swaps_buffer: false, ..plan.clone() }
}
