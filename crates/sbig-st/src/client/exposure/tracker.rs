//! Follows an exposure through its status words.
//!
//! ```text
//! Unconfirmed ─> Preparing ─> Integrating ─> Reading ─> Ended
//! ```
//!
//! The polls may miss any of these. All times count from when `take_image` was sent.

use std::time::Duration;

use crate::Region;
use crate::client::protocol::status::{LONGEST_WORK, POLL_INTERVAL};
use crate::commands::ExposureState;

/// What the line's delays may add to a time that the host measures.
pub const MARGIN: Duration = Duration::from_millis(50);
/// With a longer gap before the poll that finds the camera idle, its end was not watched.
const LONGEST_GAP: Duration = Duration::from_millis(1500);
/// The first two polls are over by then, unless something has held them up.
const PROMPT_POLLS: Duration = POLL_INTERVAL.saturating_mul(2);
/// The error of a start time that is not worth stating.
const USUAL_ERROR: Duration = Duration::from_millis(500);

/// One status word. It was true at some moment between its request and its reply, which a paused
/// host can put far apart.
#[derive(Debug, Clone, Copy)]
pub struct Poll {
    pub state: ExposureState,
    pub asked: Duration,
    pub answered: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stage {
    /// No poll has shown it yet. The camera may acknowledge `take_image` and ignore it.
    Unconfirmed,
    Preparing,
    Integrating,
    Reading,
    Ended(Ending),
}

/// How the camera fell idle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ending {
    /// At its time, and soon after a poll that found it busy.
    Watched,
    /// In a gap between the polls.
    Unwatched,
    /// Well before its readout could have ended, at the pace seen.
    CutShort,
    /// Before its integration could have ended.
    Early,
    /// It was never busy, although a poll should have found it so.
    NeverSeen,
}

/// A moment of the readout.
#[derive(Debug, Clone, Copy)]
struct RowSeen {
    rows_done: u16,
    time: Duration,
}

#[derive(Debug, Clone)]
pub struct Tracker {
    stage: Stage,
    region: Region,
    /// The integration time. An open-ended exposure has none until it is ended.
    length: Option<Duration>,
    is_acknowledged: bool,
    /// Whether it repeats a `take_image` that the camera seemed to ignore.
    is_retry: bool,
    earliest_start: Duration,
    latest_start: Duration,
    /// When a first poll, too soon to be believed, was answered with idle.
    first_idle: Option<Duration>,
    /// When the last poll that found it busy was sent.
    last_busy: Option<Duration>,
    /// Whether something has come between that poll and the next.
    is_interrupted: bool,
    /// When the readout was first seen.
    reading_since: Option<Duration>,
    /// The first and the farthest row that were seen.
    rows: Option<(RowSeen, RowSeen)>,
}

impl Tracker {
    pub fn new(length: Option<Duration>, region: Region, is_retry: bool) -> Self {
        Self {
            stage: Stage::Unconfirmed,
            region,
            length,
            is_acknowledged: false,
            is_retry,
            earliest_start: Duration::ZERO,
            latest_start: Duration::MAX,
            first_idle: None,
            last_busy: None,
            is_interrupted: false,
            reading_since: None,
            rows: None,
        }
    }

    /// For an exposure that another client began, whose start is known to within `time_error`.
    pub fn resumed(length: Option<Duration>, region: Region, time_error: Duration) -> Self {
        Self {
            stage: Stage::Integrating,
            is_acknowledged: true,
            latest_start: time_error,
            last_busy: Some(Duration::ZERO),
            is_interrupted: true,
            ..Self::new(length, region, false)
        }
    }

    pub fn note_acknowledged(&mut self) {
        self.is_acknowledged = true;
    }

    /// Notes trouble on the line, or an abort that may have reached the camera.
    pub fn note_interruption(&mut self) {
        self.is_interrupted = true;
    }

    /// Notes that a readout has left a new peak, so the exposure was over before the first poll.
    pub fn note_finished_at_once(&mut self, poll: Poll) {
        self.latest_start = poll.answered;
        self.last_busy = Some(Duration::ZERO);
        self.stage = Stage::Ended(Ending::Watched);
    }

    pub fn set_length(&mut self, length: Duration) {
        self.length = Some(length);
    }

    pub fn update(&mut self, poll: Poll) {
        let has_begun = !matches!(self.stage, Stage::Unconfirmed | Stage::Preparing);
        if poll.state.is_preparing() && !has_begun {
            self.earliest_start = poll.asked;
        } else if !self.may_be_lagging(poll) {
            self.latest_start = self.latest_start.min(poll.answered);
        }
        if poll.state == ExposureState::Idle {
            self.note_idle(poll);
            return;
        }
        self.last_busy = Some(poll.asked);
        self.is_interrupted = false;
        if poll.state.is_readout() {
            self.stage = Stage::Reading;
            self.reading_since.get_or_insert(poll.answered);
            self.note_rows(poll);
        } else if !has_begun {
            let is_preparing = poll.state.is_preparing();
            self.stage = if is_preparing { Stage::Preparing } else { Stage::Integrating };
        }
    }

    /// The status may lag behind the ACK, so an idle word right after it proves nothing.
    fn may_be_lagging(&self, poll: Poll) -> bool {
        poll.state == ExposureState::Idle
            && self.stage == Stage::Unconfirmed
            && poll.asked < POLL_INTERVAL
    }

    fn note_idle(&mut self, poll: Poll) {
        if self.may_be_lagging(poll) {
            self.first_idle.get_or_insert(poll.answered);
        } else {
            self.stage = Stage::Ended(self.ending(poll.answered));
        }
    }

    fn note_rows(&mut self, poll: Poll) {
        let rows_done = match poll.state {
            ExposureState::Digitizing(line) => {
                line.saturating_sub(self.region.y).min(self.region.height)
            }
            ExposureState::PostProcessing => self.region.height,
            _ => return,
        };
        let seen = RowSeen { rows_done, time: poll.answered };
        let (_, farthest) = self.rows.get_or_insert((seen, seen));
        if rows_done > farthest.rows_done {
            *farthest = seen;
        }
    }

    fn ending(&self, idle_by: Duration) -> Ending {
        if self.length.is_none() || (self.stage != Stage::Reading && self.is_too_soon(idle_by)) {
            return Ending::Early;
        }
        let Some(last_busy) = self.last_busy else {
            return if self.should_have_been_seen(idle_by) {
                Ending::NeverSeen
            } else {
                Ending::Unwatched
            };
        };
        if self.soonest_end_of_readout().is_some_and(|soonest| idle_by < soonest) {
            Ending::CutShort
        } else if self.is_interrupted || idle_by.saturating_sub(last_busy) > LONGEST_GAP {
            Ending::Unwatched
        } else {
            Ending::Watched
        }
    }

    /// Whether the integration cannot have ended by then, allowing for the camera's clock.
    fn is_too_soon(&self, time: Duration) -> bool {
        let length = self.length.unwrap_or_default();
        let tolerance = (MARGIN + length / 1000).min(length / 20);
        time + tolerance < self.end()
    }

    /// Whether the polls came so promptly that a running exposure would have shown in one.
    fn should_have_been_seen(&self, idle_by: Duration) -> bool {
        if !self.is_acknowledged {
            return true;
        }
        let Some(first_idle) = self.first_idle else { return false };
        let were_prompt = idle_by < PROMPT_POLLS;
        // A camera that twice seems to finish before the first poll may really be that quick.
        were_prompt && (self.is_too_soon(first_idle) || !self.is_retry)
    }

    /// When the readout would end if it went on at twice the pace seen.
    fn soonest_end_of_readout(&self) -> Option<Duration> {
        let (_, farthest) = self.rows?;
        // The row in hand may be all but done.
        let at_same_pace = self.time_of_row(self.region.height - 1)?;
        Some(farthest.time + (at_same_pace - farthest.time) / 2)
    }

    /// When the readout will end, at the pace seen.
    pub fn end_of_readout(&self) -> Option<Duration> {
        self.time_of_row(self.region.height)
    }

    fn time_of_row(&self, row: u16) -> Option<Duration> {
        let (first, farthest) = self.rows?;
        let rows_seen = farthest.rows_done - first.rows_done;
        let a_row = (farthest.time - first.time).checked_div(rows_seen.into())?;
        Some(farthest.time + a_row * u32::from(row.saturating_sub(farthest.rows_done)))
    }

    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// Whether it was acknowledged, and no poll has been answered since.
    pub fn has_only_ack(&self) -> bool {
        self.is_acknowledged && self.stage == Stage::Unconfirmed && self.first_idle.is_none()
    }

    pub fn length(&self) -> Option<Duration> {
        self.length
    }

    /// The earliest that the integration can have begun.
    pub fn start(&self) -> Duration {
        self.earliest_start
    }

    /// The earliest that the integration can end.
    pub fn end(&self) -> Duration {
        self.earliest_start + self.length.unwrap_or_default()
    }

    pub fn last_busy(&self) -> Option<Duration> {
        self.last_busy
    }

    /// How long the readout is sure to stay away.
    pub fn time_to_readout(&self, now: Duration) -> Duration {
        let clock_error = self.length.unwrap_or_default() / 1000;
        match self.stage {
            Stage::Reading | Stage::Ended(_) => Duration::ZERO,
            _ => self.end().saturating_sub(now + MARGIN + clock_error),
        }
    }

    /// How far [`start`](Self::start) may be off, if that is more than usual.
    pub fn time_error(&self) -> Option<Duration> {
        if matches!(self.stage, Stage::Unconfirmed | Stage::Preparing) {
            return None;
        }
        let mut latest_start = self.latest_start;
        if let Some(since) = self.reading_since {
            latest_start = latest_start.min(since.saturating_sub(self.length.unwrap_or_default()));
        }
        let error = latest_start.saturating_sub(self.earliest_start);
        (error > USUAL_ERROR).then_some(error)
    }

    /// Whether the camera was still busy long after its last progress. A slow readout is not that.
    pub fn is_stuck(&self, timeout: Duration) -> bool {
        let length = self.length.unwrap_or_default();
        let last_progress = self.rows.map_or(length + length / 100, |(_, farthest)| farthest.time);
        self.last_busy > Some((last_progress + LONGEST_WORK).saturating_add(timeout))
    }

    pub fn rows_done(&self) -> Option<u16> {
        self.rows.map(|(_, farthest)| farthest.rows_done)
    }

    pub fn share_done(&self) -> Option<f64> {
        self.rows_done().map(|done| f64::from(done) / f64::from(self.region.height))
    }
}
