//! Which replies the camera still owes, and to whom.

use tokio::sync::mpsc::UnboundedSender;

use crate::params::Action;
use crate::wire::{Command, Message, Received, Reference, Value};
use crate::{Error, Result};

/// A parameter's value, `None` for "done", or the camera's refusal.
pub(super) type Answer = Result<Option<Value>>;

/// One line to send.
#[derive(Debug)]
pub(super) struct Request {
    pub line: Vec<u8>,
    pub commands: Vec<Command>,
    /// The caller's number for the first command. The others follow it.
    pub first_slot: usize,
    pub replies: UnboundedSender<Reply>,
}

/// What a caller hears, each with the camera's line as sent.
#[derive(Debug)]
pub(super) enum Reply {
    Answer { slot: usize, answer: Answer, text: String },
    Status(String),
    NamelessError(String),
}

/// It outlives its caller, so that a late reply is absorbed here.
#[derive(Debug)]
struct PendingReply {
    command: Command,
    slot: usize,
    replies: UnboundedSender<Reply>,
}

impl PendingReply {
    fn is_abort(&self) -> bool {
        Action::of(self.command.reference()) == Some(Action::Abort)
    }

    /// A status or error may leave out the subscripts.
    fn is_about(&self, name: &Reference) -> bool {
        let own = self.command.reference();
        own.same_as(name) || (own.is(name.name()) && name.subscripts().is_empty())
    }

    fn tell(&self, reply: Reply) {
        // The caller may have stopped waiting.
        self.replies.send(reply).ok();
    }
}

#[derive(Debug, Default)]
pub(super) struct Requests {
    unsent: Vec<Request>,
    /// Oldest first.
    pending: Vec<PendingReply>,
}

impl Requests {
    pub fn add(&mut self, requests: Vec<Request>) {
        self.unsent.extend(requests);
    }

    /// Appends to `out` each line whose reply cannot be confused with one still owed.
    pub fn release(&mut self, out: &mut impl Extend<u8>) {
        // An abort may never be answered under its own name, and the next one must not wait.
        self.pending.retain(|reply| !(reply.is_abort() && reply.replies.is_closed()));
        for request in std::mem::take(&mut self.unsent) {
            let owed = |command: &Command| {
                self.pending
                    .iter()
                    .any(|reply| reply.command.reference().same_as(command.reference()))
            };
            if request.replies.is_closed() {
                continue;
            }
            if request.commands.iter().any(owed) {
                self.unsent.push(request);
                continue;
            }
            tracing::debug!("host: {}", request.line.trim_ascii_end().escape_ascii());
            out.extend(request.line);
            for (slot, command) in (request.first_slot..).zip(request.commands) {
                self.pending.push(PendingReply { command, slot, replies: request.replies.clone() });
            }
        }
    }

    /// Hands a message to those who wait for it. False if some of it is for nobody.
    pub fn deliver(&mut self, Received { message, text }: &Received) -> bool {
        match message {
            Message::Group(commands) => {
                let unclaimed = commands.iter().filter(|command| match command {
                    Command::Assign(name, value) => {
                        let asked = |reply: &PendingReply| reply.command.reference().same_as(name);
                        !self.settle(asked, text, || Ok(Some(value.clone())))
                    }
                    _ => true,
                });
                unclaimed.count() == 0
            }
            Message::Done(name) => {
                let asked = |reply: &PendingReply| {
                    reply.is_about(name) && !matches!(reply.command, Command::Inquire(_))
                };
                self.settle(asked, text, || Ok(None)) || self.settle_abort(name, text)
            }
            Message::Error { name: Some(name), text: words } => {
                self.settle(|reply| reply.is_about(name), text, || Err(refusal(name, words)))
                    || self.settle_abort(name, text)
            }
            Message::Error { name: None, .. } => {
                let waiting = self.pending.iter().find(|reply| !reply.replies.is_closed());
                waiting.inspect(|reply| reply.tell(Reply::NamelessError(text.clone())));
                false
            }
            Message::Status { name, .. } => {
                let waiting = self.pending.iter().find(|reply| reply.is_about(name));
                waiting.inspect(|reply| reply.tell(Reply::Status(text.clone()))).is_some()
            }
            Message::Text(_) | Message::End => false,
        }
    }

    /// The end of an acquisition, good or bad, also answers an abort.
    fn settle_abort(&mut self, name: &Reference, text: &str) -> bool {
        Action::of(name).is_some_and(Action::acquires)
            && self.settle(PendingReply::is_abort, text, || Ok(None))
    }

    fn settle(
        &mut self,
        asked: impl Fn(&PendingReply) -> bool,
        text: &str,
        answer: impl FnOnce() -> Answer,
    ) -> bool {
        let Some(index) = self.pending.iter().position(asked) else { return false };
        let reply = self.pending.remove(index);
        reply.tell(Reply::Answer { slot: reply.slot, answer: answer(), text: text.to_owned() });
        true
    }
}

pub(super) fn refusal(name: &Reference, words: &str) -> Error {
    let words = if words.is_empty() { "ERROR, with no reason" } else { words };
    Error::Refused { name: name.to_string(), words: words.to_owned() }
}
