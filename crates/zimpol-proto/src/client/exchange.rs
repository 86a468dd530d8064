//! Sends requests and waits for their answers: the caller's side of the connection's task.

use std::time::Duration;

use camcore::deadline;
use tokio::sync::mpsc;

use super::Client;
use super::connection::Instruction;
use super::requests::{Answer, Reply, Request};
use super::run::Run;
use crate::error::unwritable;
use crate::wire::{Command, Decoder, MAX_TEXT, Message, Reference, Style};
use crate::{Error, Result};

impl Client {
    /// Sends one line as it is, and passes each line of the reply to `print` as it arrives.
    ///
    /// It waits until each command on the line has been answered. A status line renews the wait.
    pub async fn raw(&mut self, line: &str, mut print: impl FnMut(&str)) -> Result<()> {
        if line.trim().is_empty() || line.len() > MAX_TEXT || line.contains(char::is_control) {
            let why = "a command is one line of at most 64 KiB, without control characters";
            return Err(Error::Invalid(why.into()));
        }
        let bytes = format!("{line}\n").into_bytes();
        let commands = commands_in(&bytes);
        let answers = self.exchange(vec![(bytes, commands)], Some(&mut print)).await?;
        answers.into_iter().try_for_each(|answer| answer.map(drop))
    }

    pub(super) async fn ask(&mut self, command: Command) -> Answer {
        self.ask_all([command]).await?.remove(0)
    }

    pub(super) async fn ask_all(
        &mut self,
        commands: impl IntoIterator<Item = Command>,
    ) -> Result<Vec<Answer>> {
        let line = |command: Command| {
            let bytes = Message::from(command.clone()).encode(Style::Client).map_err(unwritable)?;
            Ok((bytes, vec![command]))
        };
        let lines = commands.into_iter().map(line).collect::<Result<_>>()?;
        self.exchange(lines, None::<fn(&str)>).await
    }

    /// Sends lines, each with the commands on it, and returns one answer for each command.
    async fn exchange(
        &mut self,
        lines: Vec<(Vec<u8>, Vec<Command>)>,
        mut print: Option<impl FnMut(&str)>,
    ) -> Result<Vec<Answer>> {
        let (sender, mut replies) = mpsc::unbounded_channel();
        let mut names = Vec::new();
        let mut requests = Vec::new();
        for (line, commands) in lines {
            let first_slot = names.len();
            names.extend(commands.iter().map(|command| command.reference().to_string()));
            requests.push(Request { line, commands, first_slot, replies: sender.clone() });
        }
        drop(sender);
        self.instruct(Instruction::Ask(requests))?;

        let mut answers: Vec<Option<Answer>> = vec![None; names.len()];
        let mut nameless_error = None;
        let mut give_up = deadline::after(self.timeout);
        while answers.iter().any(Option::is_none) {
            let next = async {
                loop {
                    tokio::select! {
                        biased;
                        reply = replies.recv() => break reply,
                        () = Run::set_one_aside(&mut self.run) => {}
                    }
                }
            };
            let Some(reply) = deadline::within(give_up, next).await else { break };
            let text = match reply.ok_or_else(|| self.failure())? {
                Reply::Answer { slot, answer, text } => {
                    answers[slot] = Some(answer);
                    self.last_answer.clone_from(&text);
                    give_up = deadline::after(self.timeout);
                    text
                }
                Reply::Status(text) => {
                    if print.is_some() {
                        give_up = deadline::after(self.timeout);
                    }
                    text
                }
                Reply::NamelessError(text) => nameless_error.insert(text).clone(),
            };
            print.iter_mut().for_each(|print| print(&text));
        }
        let missing = |name| Err(unanswered(name, nameless_error.clone(), self.timeout));
        let answers = answers.into_iter().zip(names);
        Ok(answers.map(|(answer, name)| answer.unwrap_or_else(|| missing(name))).collect())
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
