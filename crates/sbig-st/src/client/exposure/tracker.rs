//! Follows an exposure through its status words, and aims the polls so that few lose little time.
//!
//! ```text
//! Preparing ─> Exposing ─> Reading ─ idle ─> Finished
//!     └───────────┴─── idle after its time ────┘
//!     └───────────┴─── idle before its time ─> EndedEarly
//! ```
//!
//! All times count from when `take_image` was sent. A status was true at some moment between its
//! request and its reply, which a paused host can put far apart, so each has both times.

use std::time::Duration;

use camcore::imaging::{Forecast, Phase};

use crate::Region;
use crate::client::status::{LONGEST_WORK, POLL_INTERVAL};
use crate::commands::ExposureState;

/// Far from its end, an exposure is polled only to notice trouble.
const LAZY_POLL: Duration = Duration::from_secs(1);
/// How far behind an expected end a poll is aimed, since one too early costs a third of a second.
const MARGIN: Duration = Duration::from_millis(50);
/// With a longer gap before the look that finds the camera idle, nobody saw how it got there.
const LONGEST_GAP: Duration = Duration::from_millis(1500);
/// The error of a start time that is not worth stating.
const USUAL_ERROR: Duration = Duration::from_millis(500);

/// One status word.
#[derive(Debug, Clone, Copy)]
pub(super) struct Look {
    pub state: ExposureState,
    pub asked: Duration,
    pub answered: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Preparing,
    Exposing,
    Reading,
    Finished(Ending),
    EndedEarly,
}

/// How the camera fell idle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Usual,
    /// Well before its readout could have ended, at the pace seen.
    Short,
    /// While nobody was looking.
    Unseen,
}

/// Whether the polls have kept the exposure in view.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Sight {
    /// None has shown it yet.
    Never,
    /// The line has failed since the last that did.
    Lost,
    Kept,
}

#[derive(Debug, Clone)]
pub(super) struct Tracker {
    pub stage: Stage,
    pub sight: Sight,
    pub length: Duration,
    /// The earliest that it can have begun.
    pub start: Duration,
    latest_start: Duration,
    region: Region,
    /// How long the same readout has taken before, at least.
    known_readout: Duration,
    last_busy: Duration,
    /// When the readout was first seen.
    reading_since: Option<Duration>,
    /// The first and the farthest look at a row: the rows done, and when that was seen.
    rows: Option<[(u16, Duration); 2]>,
    /// What this and earlier frames tell of their end, and the ACK from which its times count.
    forecast: Option<(Forecast, Duration)>,
    /// When the earlier frames say that it will be ready.
    expected: Option<Duration>,
}

impl Tracker {
    pub fn new(length: Duration, region: Region, known_readout: Duration) -> Self {
        Self {
            stage: Stage::Preparing,
            sight: Sight::Kept,
            length,
            start: Duration::ZERO,
            latest_start: Duration::MAX,
            region,
            known_readout,
            last_busy: Duration::ZERO,
            reading_since: None,
            rows: None,
            forecast: None,
            expected: None,
        }
    }

    pub fn expect(&mut self, forecast: Forecast, acknowledged: Duration) {
        self.expected = forecast.aim().map(|aim| acknowledged + aim);
        self.forecast = Some((forecast, acknowledged));
    }

    /// The forecast for the next frame, if this one ended as usual.
    pub fn forecast(&self) -> Option<Forecast> {
        self.forecast
            .clone()
            .filter(|_| self.stage == Stage::Finished(Ending::Usual))
            .map(|it| it.0)
    }

    pub fn update(&mut self, Look { state, asked, answered }: Look) {
        if state.is_preparing() && self.stage == Stage::Preparing {
            self.start = asked;
        } else {
            self.latest_start = self.latest_start.min(answered);
        }
        self.stage = match (state, self.stage) {
            (ExposureState::Idle, Stage::Reading) => Stage::Finished(self.ending(answered)),
            (ExposureState::Idle, _) if answered + self.clock_tolerance() < self.end() => {
                Stage::EndedEarly
            }
            (ExposureState::Idle, _) => Stage::Finished(self.ending(answered)),
            _ if state.is_readout() => Stage::Reading,
            (_, Stage::Preparing) if !state.is_preparing() => Stage::Exposing,
            (_, stage) => stage,
        };
        if state != ExposureState::Idle {
            (self.last_busy, self.sight) = (asked, Sight::Kept);
        }
        if state.is_readout() {
            self.reading_since.get_or_insert(answered);
            self.note_rows(state, answered);
        }
        let share = self.share_done().filter(|_| matches!(state, ExposureState::Digitizing(_)));
        match &mut self.forecast {
            Some((forecast, origin)) if state == ExposureState::Idle => {
                forecast.note_ready(asked.saturating_sub(*origin));
            }
            Some((forecast, origin)) => forecast.note_busy(asked.saturating_sub(*origin), share),
            None => {}
        }
    }

    fn note_rows(&mut self, state: ExposureState, seen: Duration) {
        let done = match state {
            ExposureState::Digitizing(line) => {
                line.saturating_sub(self.region.y).min(self.region.height)
            }
            ExposureState::PostProcessing => self.region.height,
            _ => return,
        };
        let [_, farthest] = self.rows.get_or_insert([(done, seen); 2]);
        if done > farthest.0 {
            *farthest = (done, seen);
        }
    }

    fn ending(&self, idle_by: Duration) -> Ending {
        // The row in hand may be all but done.
        let by_pace = self.time_of_row(self.region.height - 1).zip(self.rows);
        let halfway = by_pace.map(|(last, [_, (_, seen)])| seen + (last - seen) / 2);
        let by_custom =
            Some(self.end() + self.known_readout / 2).filter(|_| !self.known_readout.is_zero());
        match halfway.max(by_custom) {
            Some(soonest) if idle_by < soonest => Ending::Short,
            _ if self.sight != Sight::Kept => Ending::Unseen,
            _ if idle_by.saturating_sub(self.last_busy) > LONGEST_GAP => Ending::Unseen,
            _ => Ending::Usual,
        }
    }

    /// When so many rows will be done, at the pace seen.
    fn time_of_row(&self, rows: u16) -> Option<Duration> {
        let [first, last] = self.rows?;
        let a_row = (last.1 - first.1).checked_div((last.0 - first.0).into())?;
        Some(last.1 + a_row * u32::from(rows.saturating_sub(last.0)))
    }

    pub fn end(&self) -> Duration {
        self.start + self.length
    }

    /// How long the readout is sure to stay away.
    pub fn time_to_readout(&self, now: Duration) -> Duration {
        match self.stage {
            Stage::Preparing | Stage::Exposing => {
                self.end().saturating_sub(now + MARGIN + self.length / 1000)
            }
            _ => Duration::ZERO,
        }
    }

    /// How much too soon an exposure may seem to end, by the camera's clock and the line's delays.
    fn clock_tolerance(&self) -> Duration {
        (MARGIN + self.length / 1000).min(self.length / 20)
    }

    /// How far `start` may be off, if that is more than usual.
    pub fn time_error(&self) -> Option<Duration> {
        let by_end = self.reading_since.map_or(Duration::MAX, |it| it.saturating_sub(self.length));
        Some(self.latest_start.min(by_end).saturating_sub(self.start))
            .filter(|&it| it > USUAL_ERROR && self.stage != Stage::Preparing)
    }

    /// How long the readout was seen to last, now or before.
    pub fn readout_seen(&self) -> Duration {
        let seen = self.reading_since.map(|since| self.last_busy.saturating_sub(since));
        seen.unwrap_or_default().max(self.known_readout)
    }

    /// Whether the camera was still busy long after its last progress. A slow readout is not that.
    pub fn is_stuck(&self, timeout: Duration) -> bool {
        let last_progress = self.rows.map_or(self.length + self.length / 100, |[_, last]| last.1);
        self.last_busy > (last_progress + LONGEST_WORK).saturating_add(timeout)
    }

    pub fn rows_done(&self) -> Option<u16> {
        self.rows.map(|[_, (done, _)]| done)
    }

    fn share_done(&self) -> Option<f64> {
        self.rows_done().map(|done| f64::from(done) / f64::from(self.region.height))
    }

    pub fn phase(&self, now: Duration) -> Phase {
        match self.stage {
            Stage::Preparing | Stage::Exposing => Phase::Exposing(self.end().saturating_sub(now)),
            Stage::Reading => Phase::Reading(self.share_done()),
            Stage::Finished(_) | Stage::EndedEarly => Phase::Downloading(Some(0.0)),
        }
    }

    /// When to poll next. `turn` is the soonest that the camera allows.
    pub fn next_look(&self, now: Duration, turn: Duration) -> Duration {
        // A frame that should be ready before the turn after `poll` gets its poll then instead.
        let expected = self.expected.filter(|&it| it > self.last_busy);
        let put_off = |poll: Duration, end: Option<Duration>| {
            end.filter(|&end| end < poll + POLL_INTERVAL).map_or(poll, |end| end.max(poll))
        };
        let aim = match self.stage {
            // One poll comes as late within the exposure as leaves the turn at its end free,
            // because afterwards one that was dropped looks like one that is done.
            Stage::Exposing => {
                let end = self.end().max(now) + MARGIN;
                match end.checked_sub(POLL_INTERVAL).filter(|&last| last >= turn.max(now)) {
                    Some(last) if last < now + LAZY_POLL + POLL_INTERVAL => last,
                    Some(_) => now + LAZY_POLL,
                    None => put_off(end.max(turn), expected),
                }
            }
            Stage::Reading => {
                let by_pace = self.time_of_row(self.region.height).map(|end| end + MARGIN);
                put_off(turn, expected.or(by_pace))
            }
            Stage::Preparing => now,
            Stage::Finished(_) | Stage::EndedEarly => return now,
        };
        aim.max(turn)
    }
}
