//! Whether a sensor has settled at its set point, or has drifted from it.

use std::time::Duration;

use tokio::time::Instant;

use super::reports::Reports;
use super::{CoolerState, CoolingPhase, CoolingRules};

/// A reading that is so much later than usual shows that the host was paused.
const LATE: Duration = Duration::from_millis(2500);

/// The sensor's course since its set point was last changed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Settling {
    /// Since when it has been at the set point without a break.
    arrived: Option<Instant>,
    last_reading: Option<Instant>,
    /// Whether it has ever stayed there. Until then it is only on its way.
    has_settled: bool,
    is_settled: bool,
    /// Whether the user has been warned of a drift, and not of its end.
    is_drift_reported: bool,
}

impl Settling {
    /// For a new set point, at which a sensor that has drifted has yet to arrive.
    pub fn restart(&mut self) {
        *self = Self { is_drift_reported: self.is_drift_reported, ..Self::default() };
    }

    pub fn has_arrived(&self) -> bool {
        self.arrived.is_some()
    }

    /// The phase that follows from a reading which was `asked` for then.
    pub fn next_phase(
        &mut self,
        reading: &CoolerState,
        asked: Instant,
        rules: &CoolingRules,
        reports: &mut Reports,
    ) -> CoolingPhase {
        if self.has_stayed(reading, asked, rules) {
            self.has_settled = true;
            self.is_settled = true;
        }
        let can_drift = self.has_settled || rules.needs_set_point;
        // With one limit for both ways, a sensor near it would be reported again and again.
        let is_back = self.is_settled || reading.is_within(rules.drifted_beyond / 2.0);
        if !can_drift {
            self.is_drift_reported = false;
        } else if let Some(drift) = reading.drift_beyond(rules.drifted_beyond) {
            self.is_settled = false;
            if !self.is_drift_reported {
                self.is_drift_reported = true;
                reports.warn(drift);
            }
        } else if self.is_drift_reported && is_back {
            self.is_drift_reported = false;
            reports.warn("the sensor is back at its set point");
        }
        if self.is_drift_reported {
            CoolingPhase::Drifted
        } else if self.is_settled {
            CoolingPhase::Settled
        } else {
            CoolingPhase::Cooling
        }
    }

    fn has_stayed(&mut self, reading: &CoolerState, asked: Instant, rules: &CoolingRules) -> bool {
        let now = Instant::now();
        let gap = asked.saturating_duration_since(self.last_reading.unwrap_or(asked));
        self.last_reading = Some(now);
        // The sensor may have drifted while the host was paused, so the stable time starts again.
        let is_there = reading.is_within(rules.settled_within);
        if !is_there || gap >= rules.poll_every.saturating_add(LATE) {
            self.arrived = None;
        }
        is_there && now - *self.arrived.get_or_insert(now) >= rules.stable
    }
}
