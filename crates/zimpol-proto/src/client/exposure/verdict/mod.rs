//! Does this image belong to this acquisition?
//!
//! A ZIMPOL sends each image once, so the pixels are never compared. The only old image that can
//! arrive is the tail of an earlier acquisition: one that was aborted, or has not reported its end.
//! The order of the camera's reports shows where that tail ends.
//!
//! ```text
//! Behind ─ busy ─> InTail or InDoubt ─ ifn restarts ─> Own
//!    │                    │                             ^
//!    └── the earlier one ends ──> AwaitingBusy ─ busy ──┘
//! ```
//!
//! A camera may confirm an abort, never report the end, and not restart `ifn` either. Its next
//! acquisition then looks like a tail, so the first images are held back until it is clear that no
//! other acquisition follows them.

use super::report::Report;
use crate::params::Action;

/// An abort leaves at most one more image. More than this many in a row are taken to be new.
pub const MOST_HELD: usize = 3;
/// The values after which a counter of 16 or 32 bits may wrap to 0.
const COUNTER_LIMITS: [i64; 4] = [0x7fff, 0xffff, 0x7fff_ffff, 0xffff_ffff];

/// What the camera has reported of earlier acquisitions on this connection.
#[derive(Debug, Clone, Copy, Default)]
pub struct History {
    /// An acquisition has said `busy`, and has not reported its end.
    is_busy: bool,
    has_ever_said_busy: bool,
    /// The camera has confirmed an abort, and has begun no exposure since.
    is_abort_confirmed: bool,
    /// This client aborted its last acquisition, so an image may follow even its end.
    was_aborted: bool,
    last_number: Option<i64>,
}

impl History {
    pub fn note(&mut self, report: &Report<'_>) {
        match report {
            Report::Busy(_) => {
                self.is_busy = true;
                self.has_ever_said_busy = true;
                self.is_abort_confirmed = false;
            }
            Report::Number(number) => self.last_number = Some(*number),
            Report::Image(_) => {}
            Report::Ended(..) => self.is_busy = false,
            Report::AbortAnswered(result) => self.is_abort_confirmed |= result.is_ok(),
        }
    }

    /// This client's acquisition is over.
    pub fn note_finished(&mut self, judge: &Judge, was_aborted: bool) {
        // A refusal looks like an end, but the acquisition that caused it is still running.
        self.is_busy |= judge.is_behind();
        self.was_aborted = was_aborted;
    }
}

/// What to do with a report, and with the images that are held back.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    /// It belongs to this acquisition, and so do any images that are held.
    Own,
    /// It is the first that belongs to this acquisition. Any images that are held are old.
    OwnAfterTail,
    /// It belongs to an earlier acquisition, and so do any images that are held.
    Old,
    /// It may belong to either. An image is held back.
    Doubtful,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stage {
    /// An earlier acquisition has not reported its end.
    Behind,
    /// It has begun another exposure.
    InTail,
    /// An exposure has begun, although the earlier acquisition had confirmed its abort.
    InDoubt {
        held: usize,
    },
    /// As many images as were asked for, and an end, have come in that doubt.
    EndedInDoubt,
    /// Until the next `busy`, an image is a late one. `ifn=0` alone is no evidence, since every
    /// single image has that number.
    AwaitingBusy,
    Own,
}

/// Judges the reports that follow one `gi` or `gis`.
#[derive(Debug)]
pub struct Judge {
    action: Action,
    frames: u32,
    stage: Stage,
    was_abort_confirmed: bool,
    last_number: Option<i64>,
}

impl Judge {
    pub fn new(action: Action, frames: u32, history: &History) -> Self {
        let stage = if history.is_busy {
            Stage::Behind
        } else if history.was_aborted && history.has_ever_said_busy {
            Stage::AwaitingBusy
        } else {
            Stage::Own
        };
        Self {
            action,
            frames,
            stage,
            was_abort_confirmed: history.is_abort_confirmed,
            last_number: history.last_number,
        }
    }

    /// Whether an image that arrives now may belong to this acquisition.
    pub fn may_have_begun(&self) -> bool {
        matches!(self.stage, Stage::Own | Stage::InDoubt { .. })
    }

    /// Whether the held images are the whole acquisition, unless the camera now begins another.
    pub fn has_ended_in_doubt(&self) -> bool {
        self.stage == Stage::EndedInDoubt
    }

    fn is_behind(&self) -> bool {
        matches!(self.stage, Stage::Behind | Stage::InTail | Stage::InDoubt { .. })
    }

    pub fn judge(&mut self, report: &Report<'_>) -> Verdict {
        let (stage, verdict) = match *report {
            Report::Busy(action) => self.after_busy(action),
            Report::Number(number) => {
                let outcome = self.after_number(number);
                self.last_number = Some(number);
                outcome
            }
            Report::Image(_) => self.after_image(),
            Report::Ended(action, ref result) => self.after_end(action, result.is_ok()),
            Report::AbortAnswered(_) => self.unchanged(),
        };
        self.stage = stage;
        verdict
    }

    fn unchanged(&self) -> (Stage, Verdict) {
        let verdict = match self.stage {
            Stage::Own => Verdict::Own,
            Stage::InDoubt { .. } | Stage::EndedInDoubt => Verdict::Doubtful,
            Stage::Behind | Stage::InTail | Stage::AwaitingBusy => Verdict::Old,
        };
        (self.stage, verdict)
    }

    fn after_busy(&self, action: Action) -> (Stage, Verdict) {
        match self.stage {
            Stage::AwaitingBusy | Stage::EndedInDoubt => (Stage::Own, Verdict::OwnAfterTail),
            Stage::Behind if self.was_abort_confirmed && action == self.action => {
                (Stage::InDoubt { held: 0 }, Verdict::Doubtful)
            }
            Stage::Behind => (Stage::InTail, Verdict::Old),
            _ => self.unchanged(),
        }
    }

    fn after_number(&self, number: i64) -> (Stage, Verdict) {
        let has_restarted = number == 0 || (number == 1 && self.last_number > Some(1));
        // Each number comes twice, so a wrap to 0 is followed by another 0.
        let has_wrapped = number == 0
            && self.last_number.is_some_and(|last| last == 0 || COUNTER_LIMITS.contains(&last));
        match self.stage {
            Stage::InDoubt { held: 1.. } if has_wrapped => self.unchanged(),
            Stage::InTail | Stage::InDoubt { .. } if has_restarted => {
                (Stage::Own, Verdict::OwnAfterTail)
            }
            _ => self.unchanged(),
        }
    }

    fn after_image(&self) -> (Stage, Verdict) {
        match self.stage {
            Stage::InDoubt { held: MOST_HELD } => (Stage::Own, Verdict::Own),
            Stage::InDoubt { held } => (Stage::InDoubt { held: held + 1 }, Verdict::Doubtful),
            Stage::EndedInDoubt => (Stage::AwaitingBusy, Verdict::Old),
            _ => self.unchanged(),
        }
    }

    fn after_end(&self, action: Action, is_ok: bool) -> (Stage, Verdict) {
        let is_own_command = action == self.action;
        match self.stage {
            Stage::Own => self.unchanged(),
            Stage::InDoubt { held } if is_own_command && is_ok && held == self.frames as usize => {
                (Stage::EndedInDoubt, Verdict::Doubtful)
            }
            _ if self.is_behind() && (is_ok || !is_own_command) => {
                (Stage::AwaitingBusy, Verdict::Old)
            }
            // The camera has refused the command, or has ended it without an exposure.
            Stage::EndedInDoubt if is_own_command => (Stage::AwaitingBusy, Verdict::OwnAfterTail),
            _ if is_own_command => (self.stage, Verdict::OwnAfterTail),
            _ => self.unchanged(),
        }
    }
}

#[cfg(test)]
mod tests;
