//! What a message says about an acquisition, whoever started it.

use crate::Result;
use crate::client::protocol::refusal;
use crate::params::{self, Action};
use crate::wire::{Block, Command, Message, Value};

#[derive(Debug)]
pub enum Report<'a> {
    /// `gi: busy` or `gis: busy`: an exposure has begun.
    Busy,
    /// `ifn=`: the camera's number for the coming image.
    Number(i64),
    Image(&'a Block),
    /// `gi` or `gis` is over, or was refused.
    Ended(Action, Result<()>),
    /// `abort` was confirmed, or refused.
    AbortAnswered,
}

/// The reports in a message, in their order.
pub fn reports(message: &Message) -> impl Iterator<Item = Report<'_>> {
    let values = message.assignments().filter_map(|(name, value)| match value {
        Value::Block(block) if params::IMG.names(name) => Some(Report::Image(block)),
        Value::Integer(number) if params::IFN.names(name) => Some(Report::Number(*number)),
        _ => None,
    });
    status(message).into_iter().chain(values)
}

fn status(message: &Message) -> Option<Report<'_>> {
    match message {
        Message::Status { name, body } => {
            let acquires = Action::of(name).is_some_and(Action::acquires);
            let is_busy = matches!(body.commands(), [Command::Run(word), ..] if word.is("busy"));
            (acquires && is_busy).then_some(Report::Busy)
        }
        Message::Done(name) => ending(Action::of(name)?, Ok(())),
        Message::Error { name: Some(name), text } => {
            ending(Action::of(name)?, Err(refusal(name, text)))
        }
        _ => None,
    }
}

fn ending(action: Action, result: Result<()>) -> Option<Report<'static>> {
    match action {
        Action::Image | Action::Series => Some(Report::Ended(action, result)),
        Action::Abort => Some(Report::AbortAnswered),
        _ => None,
    }
}
