//! Matches the camera's replies with the requests that are outstanding.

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

/// What is reported to a caller, each with the camera's line as sent.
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

    fn report(&self, reply: Reply) {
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

    /// Whether a caller is still waiting for a reply.
    pub fn is_reply_awaited(&self) -> bool {
        self.unsent.iter().any(|request| !request.replies.is_closed())
            || self.pending.iter().any(|reply| !reply.replies.is_closed())
    }

    /// Appends to `out` each line whose reply cannot be confused with an outstanding one.
    pub fn release(&mut self, out: &mut impl Extend<u8>) {
        // An abort may never be answered under its own name, and the next one must not wait.
        self.pending.retain(|reply| !(reply.is_abort() && reply.replies.is_closed()));
        for request in std::mem::take(&mut self.unsent) {
            let is_outstanding = |command: &Command| {
                self.pending
                    .iter()
                    .any(|reply| reply.command.reference().same_as(command.reference()))
            };
            if request.replies.is_closed() {
                continue;
            }
            if request.commands.iter().any(is_outstanding) {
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

    /// Hands a message to the callers who wait for it. Returns false if any of it is unsolicited.
    pub fn deliver(&mut self, Received { message, text }: &Received) -> bool {
        match message {
            Message::Group(commands) => {
                let mut is_all_claimed = true;
                for command in commands {
                    is_all_claimed &= self.settle_assignment(command, text);
                }
                is_all_claimed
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
                if let Some(reply) = waiting {
                    reply.report(Reply::NamelessError(text.clone()));
                }
                false
            }
            Message::Status { name, .. } => {
                let waiting = self.pending.iter().find(|reply| reply.is_about(name));
                if let Some(reply) = waiting {
                    reply.report(Reply::Status(text.clone()));
                }
                waiting.is_some()
            }
            Message::Text(_) | Message::End => false,
        }
    }

    fn settle_assignment(&mut self, command: &Command, text: &str) -> bool {
        let Command::Assign(name, value) = command else { return false };
        let asked = |reply: &PendingReply| reply.command.reference().same_as(name);
        self.settle(asked, text, || Ok(Some(value.clone())))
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
        reply.report(Reply::Answer { slot: reply.slot, answer: answer(), text: text.to_owned() });
        true
    }
}

pub fn refusal(name: &Reference, words: &str) -> Error {
    let words = if words.is_empty() { "ERROR, with no reason" } else { words };
    Error::Refused { name: name.to_string(), words: words.to_owned() }
}
