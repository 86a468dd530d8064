//! The wait for a trigger, after which the exposure is followed like any other.
//!
//! ```text
//! Unseen ─> Armed <─> Withdrawn ─> aborted
//!    └────────┴───────────┴──────> the trigger has come
//! ```

use std::time::Duration;

use camcore::clock::Moment;

use super::report::Report;

#[derive(Debug)]
pub(super) struct Trigger {
    pub limit: Duration,
    /// The report from before `ACQUIRE`, over HTTP.
    before: Report,
    pub stage: Stage,
    /// The last remaining time, on a serial line.
    remaining: Option<Duration>,
    /// When it was last seen not to have come.
    pub missing_at: Moment,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Unseen,
    Armed,
    /// The camera has not been waiting since this time, and has not begun either.
    Withdrawn(Duration),
}

impl Trigger {
    pub fn new(limit: Duration, before: Option<Report>, sent: Moment) -> Self {
        let before = before.unwrap_or_default();
        Self { limit, before, stage: Stage::Unseen, remaining: None, missing_at: sent }
    }

    /// Whether `report` shows that the trigger has come. The flag may still be the last frame's.
    pub fn shows_in(&mut self, report: &Report, now: Duration) -> bool {
        let before = &self.before;
        let is_armed = report.is_triggered && !report.has_trigger;
        let is_detected =
            report.has_trigger && (!before.has_trigger || self.stage != Stage::Unseen);
        let is_reading =
            report.percent > 0.0 && report.percent < 100.0 && report.percent != before.percent;
        let has_counted =
            report.looks_finished() && report.frame != before.frame && report.count() != Some(0);
        self.stage = match self.stage {
            _ if is_armed && report != before => Stage::Armed,
            Stage::Armed => Stage::Withdrawn(now),
            other => other,
        };
        report != before
            && (is_detected || is_reading || (!is_armed && (report.is_integrating || has_counted)))
    }

    /// A waiting camera may tell the whole time or none of it. Either way, a running one tells a part.
    pub fn shows_in_countdown(&mut self, told: Option<Duration>, length: Duration) -> bool {
        let before = std::mem::replace(&mut self.remaining, told);
        before.zip(told).is_some_and(|(before, told)| {
            told < before || (told > before && told + Duration::from_millis(1) < length)
        })
    }
}
