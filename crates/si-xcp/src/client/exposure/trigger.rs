//! The wait for a trigger, after which the exposure is followed like any other.
//!
//! ```text
//! Unseen ─> Armed <─> Idle ─> aborted
//!    └────────┴─────────┴───> the trigger has come
//! ```
//!
//! A short exposure may pass between two polls, and leave the very report that an abort leaves. If
//! there was time for it, the trigger counts as having come, and the verdict decides on the frame.

use std::time::Duration;

use camcore::clock::Moment;

use super::report::Report;
use super::schedule::FAST_POLL;
use super::tracker::{SETTLING_TIME, Tracker};

#[derive(Debug)]
pub struct Trigger {
    limit: Duration,
    /// The length of the exposure.
    length: Duration,
    stage: Stage,
    /// The last remaining time, on a serial line.
    remaining: Option<Duration>,
    /// When it was last seen not to have come.
    missing_at: Moment,
}

#[derive(Debug, Clone, Copy)]
enum Stage {
    Unseen,
    Armed,
    /// The camera has not been waiting since this poll, and was not seen to expose either.
    Idle(Moment),
}

#[derive(Debug, Clone, Copy)]
pub enum Wait {
    Continues,
    /// The exposure began after this moment, and within so long of it.
    Triggered(Moment, Duration),
    Aborted,
}

impl Trigger {
    pub fn new(limit: Duration, length: Duration, sent: Moment) -> Self {
        Self { limit, length, stage: Stage::Unseen, remaining: None, missing_at: sent }
    }

    /// The longest wait for it.
    pub fn limit(&self) -> Duration {
        self.limit
    }

    pub fn was_armed(&self) -> bool {
        !matches!(self.stage, Stage::Unseen)
    }

    /// Takes a report that was `asked` for at that moment, and passes it on to the tracker.
    pub fn note_report(&mut self, report: &Report, asked: Moment, tracker: &mut Tracker) -> Wait {
        let gap = self.missing_at.elapsed();
        if self.shows_in(report, tracker.before()) {
            tracker.update(report, gap);
            return Wait::Triggered(self.missing_at, gap);
        }
        // A counter that has to move would have shown a frame.
        let may_hide_frame = report.looks_finished() && !tracker.must_count();
        let was_poll_late = gap > self.length + FAST_POLL + FAST_POLL / 4;
        self.stage = match self.stage {
            _ if report.is_armed() && report != tracker.before() => Stage::Armed,
            Stage::Armed => Stage::Idle(Moment::now()),
            // Even the wait for the trigger may have passed while the host was paused.
            Stage::Unseen if may_hide_frame && report.has_trigger && was_poll_late => {
                Stage::Idle(Moment::now())
            }
            other => other,
        };
        let Stage::Idle(since) = self.stage else {
            tracker.update(report, Duration::ZERO);
            self.missing_at = asked;
            return Wait::Continues;
        };
        let unwatched = since.since(self.missing_at);
        if since.elapsed() < SETTLING_TIME {
            return Wait::Continues;
        }
        if !may_hide_frame || unwatched < self.length {
            return Wait::Aborted;
        }
        // A camera that had no frame to fall back on must have taken one.
        if !report.has_trigger && tracker.before().looks_finished() {
            tracker.note_disarmed();
        }
        tracker.update(report, gap);
        Wait::Triggered(self.missing_at, unwatched)
    }

    /// Whether `report` shows that the trigger has come. The flag may still be the last frame's.
    fn shows_in(&self, report: &Report, before: &Report) -> bool {
        let is_detected = report.has_trigger && (!before.has_trigger || self.was_armed());
        let is_reading =
            report.percent > 0.0 && report.percent < 100.0 && report.percent != before.percent;
        let has_counted = report.looks_finished()
            && report.frame != before.frame
            && !report.is_cleared_since(before);
        let is_at_work = !report.is_armed() && (report.is_integrating || has_counted);
        report != before && (is_detected || is_reading || is_at_work)
    }

    /// Takes the remaining time on a serial line. A waiting camera may report the whole exposure or
    /// none of it. Either way, a running one reports a part.
    pub fn note_remaining(&mut self, remaining: Option<Duration>, asked: Moment) -> Wait {
        let has_come = match (self.remaining, remaining) {
            (Some(before), Some(now)) if now > before => {
                now + Duration::from_millis(1) < self.length
            }
            (Some(before), Some(now)) => now < before,
            _ => false,
        };
        self.remaining = remaining;
        if has_come {
            return Wait::Triggered(self.missing_at, self.missing_at.elapsed());
        }
        self.missing_at = asked;
        Wait::Continues
    }
}
