//! One batch of requests, and the wait for its answers.

use std::time::Duration;

use camcore::deadline;
use tokio::sync::mpsc;

use super::requests::{Answer, Reply, Request};
use crate::error::unwritable;
use crate::wire::{Command, Decoder, MAX_TEXT, Message, Reference, Style};
use crate::{Error, Result};

/// A line to send, and the commands on it that the camera will answer.
pub(super) struct Line {
    bytes: Vec<u8>,
    commands: Vec<Command>,
}

impl Line {
    pub fn encode(command: Command) -> Result<Self> {
        let bytes = Message::from(command.clone()).encode(Style::Client).map_err(unwritable)?;
        Ok(Self { bytes, commands: vec![command] })
    }

    /// A user's text, which need not follow the grammar.
    pub fn raw(text: &str) -> Result<Self> {
        if text.trim().is_empty() || text.len() > MAX_TEXT || text.contains(char::is_control) {
            let why = "a command is one line of at most 64 KiB, without control characters";
            return Err(Error::Invalid(why.into()));
        }
        let bytes = format!("{text}\n").into_bytes();
        let commands = commands_in(&bytes);
        Ok(Self { bytes, commands })
    }
}

pub(super) struct Exchange {
    /// The name of each command, in the order sent.
    names: Vec<String>,
    replies: mpsc::UnboundedReceiver<Reply>,
    timeout: Duration,
}

impl Exchange {
    /// Also returns the requests to pass to the connection.
    pub fn new(lines: Vec<Line>, timeout: Duration) -> (Self, Vec<Request>) {
        let (sender, replies) = mpsc::unbounded_channel();
        let mut names = Vec::new();
        let mut requests = Vec::new();
        for Line { bytes, commands } in lines {
            let first_slot = names.len();
            names.extend(commands.iter().map(|command| command.reference().to_string()));
            requests.push(Request { line: bytes, commands, first_slot, replies: sender.clone() });
        }
        (Self { names, replies, timeout }, requests)
    }

    /// Waits for an answer to each command. Returns `None` if the connection ends first.
    ///
    /// Each answer restarts the timeout, and its line is copied to `last_answer`. If the lines are
    /// printed, a status line restarts the timeout too.
    pub async fn collect(
        mut self,
        last_answer: &mut String,
        mut print: Option<impl FnMut(&str)>,
    ) -> Option<Vec<Answer>> {
        let mut answers: Vec<Option<Answer>> = vec![None; self.names.len()];
        let mut nameless_error = None;
        let mut give_up = deadline::after(self.timeout);
        while answers.iter().any(Option::is_none) {
            let Some(reply) = deadline::within(give_up, self.replies.recv()).await else { break };
            let text = match reply? {
                Reply::Answer { slot, answer, text } => {
                    answers[slot] = Some(answer);
                    last_answer.clone_from(&text);
                    give_up = deadline::after(self.timeout);
                    text
                }
                Reply::Status(text) => {
                    if print.is_some() {
                        give_up = deadline::after(self.timeout);
                    }
                    text
                }
                Reply::NamelessError(text) => {
                    nameless_error = Some(text.clone());
                    text
                }
            };
            if let Some(print) = &mut print {
                print(&text);
            }
        }
        let missing = |name| Err(unanswered(name, nameless_error.clone(), self.timeout));
        let answers = answers.into_iter().zip(self.names);
        Some(answers.map(|(answer, name)| answer.unwrap_or_else(|| missing(name))).collect())
    }
}

/// An error without a name could be about anything, so it counts only once no answer has come.
fn unanswered(name: String, nameless_error: Option<String>, waited: Duration) -> Error {
    match nameless_error {
        Some(words) => Error::Refused { name, words },
        None => Error::Timeout { awaited: format!("the answer to {name}"), waited },
    }
}

/// What a camera will answer to `line`. If the line is not grammatical, its first word.
fn commands_in(line: &[u8]) -> Vec<Command> {
    let mut decoder = Decoder::new();
    decoder.push(line);
    if let Ok(Some(Message::Group(commands))) = decoder.next_message() {
        return commands;
    }
    let text = String::from_utf8_lossy(line);
    let word = text.trim().split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next();
    let name = word.filter(|word| !word.is_empty()).unwrap_or(text.trim());
    vec![Command::Run(Reference::new(name, &[]))]
}
