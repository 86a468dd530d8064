//! The wait for a trigger, after which the exposure is followed like any other.
//!
//! ```text
//! Unseen ─> Armed <─> Withdrawn ─> aborted
//!    └────────┴───────────┴──────> the trigger has come
//! ```

use std::time::Duration;

use camcore::clock::Moment;
use camcore::imaging::Status;

use super::exposure::{Exposure, Look, Progress, Watch};
use super::report::Report;
use super::tracker::ABORT_SHOWS;
use super::{Client, FAST_POLL};
use crate::{Error, Result};

#[derive(Debug)]
pub(super) struct Trigger {
    pub limit: Duration,
    /// The report from before `ACQUIRE`, over HTTP.
    before: Report,
    stage: Stage,
    /// The last remaining time, on a serial line.
    remaining: Option<Duration>,
    /// When it was last seen not to have come.
    missing_at: Moment,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stage {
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
    fn shows_in(&mut self, report: &Report, now: Duration) -> bool {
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
    fn shows_in_countdown(&mut self, told: Option<Duration>, length: Duration) -> bool {
        let before = std::mem::replace(&mut self.remaining, told);
        before.zip(told).is_some_and(|(before, told)| {
            told < before || (told > before && told + Duration::from_millis(1) < length)
        })
    }
}

impl Client {
    /// Takes one look at an exposure that awaits its trigger.
    pub(super) async fn look_for_trigger(&mut self, exposure: &mut Exposure) -> Result<Look> {
        let (asked, is_unconfirmed) = (Moment::now(), exposure.is_unconfirmed());
        let (waited, length) = (asked.since(exposure.sent), exposure.timing.length);
        let Some(trigger) = &mut exposure.trigger else { return Err(Error::Aborted) };
        let (has_come, is_unchanged) = match &mut exposure.watch {
            Watch::Reports(tracker) => {
                let report = self.report().await?;
                let has_come = trigger.shows_in(&report, waited);
                let age = if has_come { trigger.missing_at.elapsed() } else { Duration::ZERO };
                tracker.update(&report, age);
                (has_come, !tracker.has_begun() && trigger.stage == Stage::Unseen)
            }
            _ => (trigger.shows_in_countdown(self.told_remaining().await?, length), false),
        };
        exposure.failed_looks = 0;
        match trigger.stage {
            _ if has_come => {
                exposure.sent = trigger.missing_at;
                let age = exposure.sent.elapsed();
                (exposure.trigger, exposure.begun_by) = (None, Some(age));
                exposure.give_up = (age + length).saturating_add(self.slack(exposure.timing));
            }
            Stage::Withdrawn(since) if waited.saturating_sub(since) >= ABORT_SHOWS => {
                return Err(self.aborted());
            }
            _ if waited >= trigger.limit => {
                return Ok(Look::Stuck(Error::NoTrigger(trigger.limit)));
            }
            _ => trigger.missing_at = asked,
        }
        let status = Status::new(exposure.phase(None), FAST_POLL);
        if is_unchanged && is_unconfirmed && waited >= self.timeout {
            return Ok(Look::Unchanged(status));
        }
        Ok(Look::Going(Progress { remaining: length.as_secs_f64(), readout_percent: None }, status))
    }
}
