//! An exposure that is to be taken.

use super::{Plan, Purpose};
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
    pub purpose: Purpose,
    /// Tells it from the other exposures of this client.
    pub number: u64,
    /// Which try this is, from 1.
    pub tries: u32,
}

impl Order {
    /// Refuses what this camera cannot do.
    pub fn new(camera: &Identity, plan: &Plan, purpose: Purpose, number: u64) -> Result<Self> {
        let (command, window) = plan.command(camera)?;
        Ok(Self { plan: plan.clone(), command, window, purpose, number, tries: 1 })
    }

    /// Whether its first poll may wait, so that `take_image` need not wait for the rate limit.
    /// Otherwise that poll follows at once, before even a short exposure can be over.
    pub fn may_confirm_late(&self) -> bool {
        let is_routine = self.purpose == Purpose::Series && self.number > 1 && self.tries == 1;
        is_routine && self.command.exposure_time >= LONG_EXPOSURE
    }
}
