//! Does this image belong to this acquisition?
//!
//! A ZIMPOL sends each image once, so the pixels are never compared. The only old image that can
//! arrive is the tail of an earlier acquisition: one that was aborted, or has not reported its end.
//! The order of the camera's reports shows where that tail ends.
//!
//! ```text
//! Behind ─ busy ─> InTail ─── ifn restarts ───> Own
//!    │                │                          ^
//!    └── the earlier one ends ─> AwaitingBusy ─ busy
//! ```

use super::report::Report;
use crate::params::Action;

/// What the camera has reported of earlier acquisitions on this connection.
#[derive(Debug, Clone, Copy, Default)]
pub struct History {
    /// An acquisition has said `busy`, and has not reported its end.
    is_busy: bool,
    has_ever_said_busy: bool,
    /// This client aborted its last acquisition, so an image may follow even its end.
    was_aborted: bool,
    last_number: Option<i64>,
}

impl History {
    pub fn note(&mut self, report: &Report<'_>) {
        match report {
            Report::Busy => {
                self.is_busy = true;
                self.has_ever_said_busy = true;
            }
            Report::Number(number) => self.last_number = Some(*number),
            Report::Ended(..) => self.is_busy = false,
            Report::Image(_) | Report::AbortAnswered => {}
        }
    }

    /// This client's acquisition is over.
    pub fn note_finished(&mut self, judge: &Judge, was_aborted: bool) {
        // A refusal looks like an end, but the acquisition that caused it is still running.
        self.is_busy |= judge.is_behind();
        self.was_aborted = was_aborted;
    }
}

/// Which acquisition a report belongs to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    Own,
    Old,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stage {
    /// An earlier acquisition has not reported its end.
    Behind,
    /// An exposure has begun since, which may still be one of that acquisition's.
    InTail,
    /// Until the next `busy`, an image is a late one. `ifn=0` alone is no evidence, since every
    /// single image has that number.
    AwaitingBusy,
    Own,
}

/// Judges the reports that follow one `gi` or `gis`.
#[derive(Debug)]
pub struct Judge {
    action: Action,
    stage: Stage,
    last_number: Option<i64>,
}

impl Judge {
    pub fn new(action: Action, history: &History) -> Self {
        let stage = if history.is_busy {
            Stage::Behind
        } else if history.was_aborted && history.has_ever_said_busy {
            Stage::AwaitingBusy
        } else {
            Stage::Own
        };
        Self { action, stage, last_number: history.last_number }
    }

    /// Whether an image that arrives now belongs to this acquisition.
    pub fn has_begun(&self) -> bool {
        self.stage == Stage::Own
    }

    fn is_behind(&self) -> bool {
        matches!(self.stage, Stage::Behind | Stage::InTail)
    }

    pub fn judge(&mut self, report: &Report<'_>) -> Verdict {
        match *report {
            Report::Busy => self.note_busy(),
            Report::Number(number) => self.note_number(number),
            Report::Ended(action, ref result) => return self.judge_end(action, result.is_ok()),
            Report::Image(_) | Report::AbortAnswered => {}
        }
        if self.has_begun() { Verdict::Own } else { Verdict::Old }
    }

    fn note_busy(&mut self) {
        match self.stage {
            Stage::Behind => self.stage = Stage::InTail,
            Stage::AwaitingBusy => self.stage = Stage::Own,
            Stage::InTail | Stage::Own => {}
        }
    }

    fn note_number(&mut self, number: i64) {
        let has_restarted = number == 0 || (number == 1 && self.last_number > Some(1));
        if self.stage == Stage::InTail && has_restarted {
            self.stage = Stage::Own;
        }
        self.last_number = Some(number);
    }

    fn judge_end(&mut self, action: Action, is_ok: bool) -> Verdict {
        let is_own_command = action == self.action;
        // An error under this command's name is its refusal, and ends no earlier acquisition.
        if self.is_behind() && (is_ok || !is_own_command) {
            self.stage = Stage::AwaitingBusy;
            return Verdict::Old;
        }
        if is_own_command { Verdict::Own } else { Verdict::Old }
    }
}

#[cfg(test)]
mod tests;
