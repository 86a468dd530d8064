//! An exposure that is to be taken.

use camcore::imaging::Value;

use super::Plan;
use crate::commands::TakeImage;
use crate::{Identity, Result, Window};

/// An exposure of this many hundredths of a second is still running at the next rate-limit slot.
const LONG_EXPOSURE: u32 = 50;

/// All but `tries` stays the same when a camera ignores it and is asked again.
#[derive(Debug, Clone)]
pub struct Order {
    pub plan: Plan,
    pub command: TakeImage,
    pub window: Window,
    /// `None` for a single exposure, whose caller waits until its start is confirmed.
    pub series: Option<SeriesNotes>,
    /// Tells it from the other exposures of this client.
    pub number: u64,
    /// Which try this is, from 1.
    pub tries: u32,
}

/// What the record keeps of the series to which an exposure belongs.
#[derive(Debug, Clone)]
pub struct SeriesNotes {
    /// The host times an open-ended exposure by this.
    pub seconds: f64,
    pub cards: Vec<(String, Value)>,
}

impl Order {
    /// Refuses what this camera cannot do.
    pub fn new(
        camera: &Identity,
        plan: &Plan,
        series: Option<SeriesNotes>,
        number: u64,
    ) -> Result<Self> {
        let (command, window) = plan.command(camera)?;
        Ok(Self { plan: plan.clone(), command, window, series, number, tries: 1 })
    }

    /// Whether its first poll may wait, so that `take_image` need not wait for the rate limit.
    /// Otherwise that poll follows at once, before even a short exposure can be over.
    pub fn may_confirm_late(&self) -> bool {
        let is_routine = self.series.is_some() && self.number > 1 && self.tries == 1;
        is_routine && self.command.exposure_time >= LONG_EXPOSURE
    }
}
