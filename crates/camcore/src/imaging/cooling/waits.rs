//! Waiting for a sensor to be cold, or warm.

use std::time::Duration;

use tokio::time::sleep_until;

use super::{Cooler, CoolerState, CoolingRules, Supervisor};
use crate::deadline;
use crate::imaging::Result;

/// Waits until the sensor has stayed [at its set point](CoolerState::is_at_set_point) for `stable`,
/// so that one which only passes through does not count. That time is not taken from `limit`.
///
/// A fault ends the wait, and so does a set point that moves.
pub async fn wait_until_cold<C: Cooler>(
    cooler: &mut C,
    limit: Duration,
    stable: Duration,
    mut progress: impl FnMut(&CoolerState),
) -> Result<CoolerState> {
    let rules = CoolingRules { stable, poll_every: C::POLL_EVERY, ..CoolingRules::default() };
    let mut supervisor = Supervisor::new(rules);
    loop {
        supervisor.poll(cooler).await?;
        progress(supervisor.reading());
        if supervisor.has_settled(limit)? {
            return Ok(supervisor.reading().clone());
        }
        sleep_until(deadline::after(C::POLL_EVERY)).await;
    }
}

/// Warms the sensor to `ambient`, and waits up to `limit` until the power may be cut.
pub async fn wait_until_warm<C: Cooler>(
    cooler: &mut C,
    ambient: f64,
    limit: Duration,
    mut progress: impl FnMut(&CoolerState),
) -> Result<CoolerState> {
    let mut supervisor = Supervisor::new(CoolingRules::default());
    supervisor.poll(cooler).await?;
    supervisor.require_thermometer()?;
    supervisor.warm(ambient);
    loop {
        supervisor.poll(cooler).await?;
        progress(supervisor.reading());
        if supervisor.has_warmed(limit)? {
            return Ok(supervisor.reading().clone());
        }
        sleep_until(deadline::after(C::POLL_EVERY)).await;
    }
}
