//! What is known of an exposure while it runs.

use std::time::{Duration, SystemTime};

use camcore::clock::Moment;
use camcore::imaging::{Forecast, Phase, Status};
use camcore::{Classified, FailureClass};

use super::report::Report;
use super::tracker::{Timing, Tracker};
use super::trigger::Trigger;
use super::{ATTEMPTS, FAST_POLL, SLOW_POLL};
use crate::Error;

/// How far behind an expected end a look is aimed.
const MARGIN: Duration = Duration::from_millis(20);
/// The error of a start time that is not worth stating.
const USUAL_ERROR: Duration = Duration::from_millis(500);

/// An exposure that has been started.
#[derive(Debug)]
#[must_use = "the camera is exposing: wait for it, or abort it"]
pub struct Exposure {
    /// Tells it from the others that this client has started.
    pub(super) number: u64,
    /// When the command was sent, or the trigger was last seen missing. All times count from then.
    pub(super) sent: Moment,
    /// By when it had surely begun. `None` while nothing shows that the command arrived.
    pub(super) begun_by: Option<Duration>,
    pub(super) timing: Timing,
    pub(super) watch: Watch,
    /// What this and earlier frames tell of their end. Its times count from `begun_by`.
    pub(super) forecast: Option<Box<Forecast>>,
    /// When the earlier frames say that it will be ready.
    pub(super) expected: Option<Duration>,
    /// The trigger, until it has come.
    pub(super) trigger: Option<Box<Trigger>>,
    /// The most of its readout and the least of its time that a look has shown.
    pub(super) farthest: (f64, f64),
    /// When it is given up, unless it makes progress.
    pub(super) give_up: Duration,
    pub(super) last_look: Duration,
    pub(super) failed_looks: u32,
}

/// How an exposure is followed.
#[derive(Debug)]
pub(super) enum Watch {
    /// Over HTTP.
    Reports(Box<Tracker>),
    /// On a serial line, by the remaining time.
    Countdown(Countdown),
    /// On a serial line, where nothing shows its end: until then.
    Readout(Duration),
    Finished {
        lacks_count: bool,
        has_ended_early: bool,
    },
}

/// What the remaining time has shown.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Countdown {
    Unseen,
    /// It was 0 when it should not have been, and never more.
    Missing,
    /// It will reach 0 at this time.
    EndsAt(Duration),
}

/// What one look at an exposure found.
pub(super) enum Look {
    Going(Progress, Status),
    /// Nothing shows that it has begun.
    Unchanged(Status),
    /// It has made no progress for too long, or its trigger did not come.
    Stuck(Error),
}

impl Exposure {
    /// When the command that started it was sent, by the host's clock.
    pub fn started(&self) -> SystemTime {
        self.sent.time()
    }

    /// How much later it may have begun, if that is more than usual.
    pub(super) fn time_error(&self) -> Option<Duration> {
        Some(self.begun_by.unwrap_or(self.sent.elapsed())).filter(|&it| it > USUAL_ERROR)
    }

    pub(super) fn left(&self) -> Duration {
        self.timing.length.saturating_sub(self.sent.elapsed())
    }

    /// Whether it has had its time.
    pub(super) fn is_due(&self) -> bool {
        self.trigger.is_none() && self.left().is_zero()
    }

    /// The phase by the host's clock.
    pub(super) fn phase(&self, percent: Option<f64>) -> Phase {
        match self.left() {
            _ if self.trigger.is_some() => Phase::AwaitingTrigger,
            Duration::ZERO => Phase::Reading(percent.map(|it| it / 100.0)),
            left => Phase::Exposing(left),
        }
    }

    /// Whether a look that came to nothing is worth repeating at once.
    pub(super) fn may_look_again(&self) -> bool {
        self.failed_looks < ATTEMPTS
    }

    /// Counts a look that failed. The camera needs no server while it exposes, so a busy or
    /// garbled one uses up no attempts until the frame is due.
    pub(super) fn note_failed_look(&mut self, error: &Error) {
        let limit = self.trigger.as_ref().map_or(self.timing.length, |trigger| trigger.limit);
        let is_excused = error.class() != FailureClass::Link && self.sent.elapsed() < limit;
        self.failed_looks = if is_excused { 1 } else { self.failed_looks.saturating_add(1) };
    }

    pub(super) fn is_unconfirmed(&self) -> bool {
        self.begun_by.is_none()
    }

    pub(super) fn is_finished(&self) -> bool {
        matches!(self.watch, Watch::Finished { .. })
    }

    /// Whether it finished without the frame counter's moving.
    pub(super) fn lacks_count(&self) -> bool {
        matches!(self.watch, Watch::Finished { lacks_count: true, .. })
    }

    pub(super) fn has_ended_early(&self) -> bool {
        matches!(self.watch, Watch::Finished { has_ended_early: true, .. })
    }

    /// When to look for the finished frame.
    pub(super) fn aim(&self) -> Duration {
        // A countdown says nothing about the readout.
        let is_countdown = matches!(self.watch, Watch::Countdown(_));
        let end = if is_countdown { self.timing.length } else { self.timing.cycle() };
        self.expected.unwrap_or(end.saturating_add(MARGIN))
    }

    /// Adds a report that was `asked` for at that time to the forecast.
    pub(super) fn learn_from(&mut self, report: &Report, asked: Duration) {
        let (is_finished, length) = (self.is_finished(), self.timing.length);
        let Some((forecast, origin)) = self.forecast.as_mut().zip(self.begun_by) else { return };
        if is_finished {
            forecast.note_ready(asked.saturating_sub(origin));
        } else if !report.looks_finished() {
            let share = (!report.is_integrating).then_some(report.percent / 100.0);
            forecast.note_busy(asked.saturating_sub(origin), share);
        } else if asked >= length {
            // Such a report has to stand for a while, which hides when the frame was ready.
            self.forecast = None;
        }
    }

    /// The pause before the next look. One comes just before the exposure's end, after which an
    /// abort looks like a frame, one just after it, and one when the readout should be over.
    pub(super) fn pause(&self) -> Duration {
        let (now, Timing { length, .. }) = (self.sent.elapsed(), self.timing);
        let last = self.aim();
        match &self.watch {
            Watch::Readout(end) => return end.saturating_sub(now),
            // Only the readout's pace can then show an abort.
            Watch::Reports(tracker)
                if !(tracker.must_count() && self.timing.has_read_time)
                    && now >= length
                    && last > now + 2 * FAST_POLL =>
            {
                return FAST_POLL;
            }
            _ => {}
        }
        let earlier = [length.saturating_sub(FAST_POLL), length + MARGIN];
        let is_free = |&aim: &Duration| aim >= now + FAST_POLL && aim + FAST_POLL <= last;
        let aim = earlier.into_iter().find(is_free).unwrap_or(last).saturating_sub(now);
        // A long pause must not end so near the aim that it takes its turn.
        let longest = if aim < SLOW_POLL + FAST_POLL { aim } else { SLOW_POLL };
        longest.max(FAST_POLL)
    }
}

/// How far an exposure has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The seconds of exposure that are left.
    pub remaining: f64,
    /// How much has been read out, where the camera tells.
    pub readout_percent: Option<f64>,
}
