//! What the camera's messages reveal about its state.

use super::requests::refusal;
use crate::Result;
use crate::params::{self, Action, CoolingMode, ParamValue};
use crate::wire::{Command, Message};

/// What the camera has said on this connection, asked or not.
#[derive(Debug, Default)]
pub(super) struct Known {
    pub phases: [Option<i64>; 4],
    pub cooling_tripped: bool,
    /// An acquisition has said `busy` and has not reported its end.
    pub is_busy: bool,
    pub has_ever_said_busy: bool,
    /// The last acquisition was aborted, so an image may follow even its end.
    pub was_aborted: bool,
}

impl Known {
    /// Returns true if this message is the news of a trip.
    pub fn learn(&mut self, message: &Message) -> bool {
        let was_tripped = self.cooling_tripped;
        for (name, value) in message.assignments() {
            if params::TC_MODE.names(name) {
                self.cooling_tripped = CoolingMode::from_value(value) == Some(CoolingMode::Stopped);
            } else if params::SEQ_PHASE.names(name)
                && let &[index] = name.subscripts()
                && let Some(phase) = self.phases.get_mut(index as usize)
            {
                *phase = value.as_integer();
            }
        }
        if says_busy(message) {
            (self.is_busy, self.has_ever_said_busy) = (true, true);
        } else if ending(message).is_some_and(|(action, _)| action.acquires()) {
            self.is_busy = false;
        }
        self.cooling_tripped && !was_tripped
    }
}

pub(super) fn says_busy(message: &Message) -> bool {
    let Message::Status { name, body } = message else { return false };
    Action::of(name).is_some_and(Action::acquires)
        && matches!(body.commands(), [Command::Run(word), ..] if word.is("busy"))
}

/// The command whose end `message` reports, and how it ended.
pub(super) fn ending(message: &Message) -> Option<(Action, Result<()>)> {
    match message {
        Message::Done(name) => Some((Action::of(name)?, Ok(()))),
        Message::Error { name: Some(name), text } => {
            Some((Action::of(name)?, Err(refusal(name, text))))
        }
        _ => None,
    }
}
