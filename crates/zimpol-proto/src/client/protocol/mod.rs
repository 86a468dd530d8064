//! Requests and their replies, over a connection that a task of its own reads all the time.
//!
//! This part knows no exposure. Every message is also handed to a [`Listener`], which may follow a
//! long-running command.

mod connection;
mod events;
mod exchange;
mod known;
mod listener;
mod requests;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use camcore::imaging::{Journal, Record};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::{broadcast, mpsc};
use tokio::task::JoinHandle;

use self::connection::Connection;
pub use self::events::{Event, Events};
use self::exchange::{Exchange, Line};
pub use self::known::Known;
pub use self::listener::{Listener, Urgency};
pub use self::requests::refusal;
use self::requests::{Answer, Request};
use crate::params::{
    self, Action, Assignment, CoolingMode, Param, ParamValue, ReadWrite, Readable,
};
use crate::wire::{Command, Reference, Value};
use crate::{Error, Result};

/// The caller's side of the connection. Dropping it ends the task.
#[derive(Debug)]
pub struct Protocol {
    task: JoinHandle<()>,
    requests: mpsc::UnboundedSender<Vec<Request>>,
    events: broadcast::Receiver<Event>,
    /// Why the connection ended, once it has.
    failure: Arc<OnceLock<Error>>,
    timeout: Duration,
    last_answer: String,
    /// Each part of the client notes here what it is about to do.
    pub journal: Journal,
}

impl Protocol {
    pub fn new(
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        timeout: Duration,
        listener: impl Listener,
    ) -> Self {
        let (requests, inbox) = mpsc::unbounded_channel();
        let (event_sender, events) = broadcast::channel(events::CAPACITY);
        let failure = Arc::new(OnceLock::new());
        let connection = Connection::new(listener, event_sender, failure.clone(), timeout);
        let task = tokio::spawn(connection.run(stream, inbox));
        let (last_answer, journal) = Default::default();
        Self { task, requests, events, failure, timeout, last_answer, journal }
    }

    /// Ends the connection, and waits until all that is queued has been sent.
    pub async fn close(self) {
        drop(self.requests);
        self.task.await.ok();
    }

    pub fn events(&self) -> Events {
        Events::new(self.events.resubscribe())
    }

    pub fn timeout(&self) -> Duration {
        self.timeout
    }

    /// The line that answered the last request, as the camera sent it.
    pub fn last_answer(&self) -> &str {
        &self.last_answer
    }

    /// Why the connection's task has ended.
    pub fn failure(&self) -> Error {
        let runtime_gone = || Error::LinkLost("the connection's task was stopped".into());
        self.failure.get().cloned().unwrap_or_else(runtime_gone)
    }

    pub async fn get<T: ParamValue>(&mut self, param: Param<T, impl Readable>) -> Result<T> {
        let reference = param.reference();
        typed(&reference, &self.inquire(&reference).await?)
    }

    pub async fn set<T: ParamValue>(&mut self, param: Param<T, ReadWrite>, value: T) -> Result<T> {
        let assignment = Assignment::new(&param.reference(), value.into_value())?;
        typed(assignment.reference(), &self.assign(&assignment).await?)
    }

    pub async fn inquire(&mut self, reference: &Reference) -> Result<Value> {
        self.inquire_all(std::slice::from_ref(reference)).await?.remove(0)
    }

    pub async fn inquire_all(&mut self, references: &[Reference]) -> Result<Vec<Result<Value>>> {
        let references = references.iter().map(params::checked).collect::<Result<Vec<_>>>()?;
        let answers = self.ask_all(references.iter().cloned().map(Command::Inquire)).await?;
        let values = references.iter().zip(answers);
        Ok(values.map(|(reference, answer)| as_declared(reference, answer?)).collect())
    }

    pub async fn assign(&mut self, assignment: &Assignment) -> Result<Value> {
        let reference = assignment.reference();
        if params::TR.names(reference) {
            self.journal.update(|record| record.note_set_point(assignment.value().as_real()));
        } else if params::TC_MODE.names(reference)
            && CoolingMode::from_value(assignment.value()) != Some(CoolingMode::Control)
        {
            self.journal.update(Record::note_cooler_off);
        }
        match self.ask(Command::Assign(reference.clone(), assignment.value().clone())).await? {
            // A bare "done" does not say what was taken.
            None => self.inquire(reference).await,
            value => as_declared(reference, value),
        }
    }

    /// Sorts assignments so that `tc_mode` comes last, and before it those that grow the window.
    pub async fn in_safe_order(&mut self, assignments: Vec<Assignment>) -> Result<Vec<Assignment>> {
        let mut ranked = Vec::new();
        for assignment in assignments {
            let reference = assignment.reference();
            let grows = params::window_references().iter().any(|name| reference.is(name.name()))
                && self.inquire(reference).await?.as_integer() < assignment.value().as_integer();
            ranked.push(((params::TC_MODE.names(reference), grows), assignment));
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        Ok(ranked.into_iter().map(|(_, assignment)| assignment).collect())
    }

    /// Sends a command, and waits until it is done.
    pub async fn run(&mut self, action: Action) -> Result<()> {
        self.ask(Command::Run(action.reference())).await?;
        Ok(())
    }

    pub async fn raw(&mut self, line: &str, print: impl FnMut(&str)) -> Result<()> {
        for answer in self.exchange(vec![Line::raw(line)?], Some(print)).await? {
            answer?;
        }
        Ok(())
    }

    async fn ask(&mut self, command: Command) -> Answer {
        self.ask_all([command]).await?.remove(0)
    }

    async fn ask_all(
        &mut self,
        commands: impl IntoIterator<Item = Command>,
    ) -> Result<Vec<Answer>> {
        let lines = commands.into_iter().map(Line::encode).collect::<Result<_>>()?;
        self.exchange(lines, None::<fn(&str)>).await
    }

    /// Sends lines, and returns one answer for each command on them.
    async fn exchange(
        &mut self,
        lines: Vec<Line>,
        print: Option<impl FnMut(&str)>,
    ) -> Result<Vec<Answer>> {
        let (exchange, requests) = Exchange::new(lines, self.timeout);
        self.requests.send(requests).map_err(|_| self.failure())?;
        let answers = exchange.collect(&mut self.last_answer, print).await;
        answers.ok_or_else(|| self.failure())
    }
}

pub fn typed<T: ParamValue>(reference: &Reference, value: &Value) -> Result<T> {
    T::from_value(value).ok_or_else(|| wrong_type(reference, value))
}

/// A reply as the type that the table gives its parameter.
fn as_declared(reference: &Reference, value: Option<Value>) -> Result<Value> {
    let value = value.ok_or_else(|| Error::WrongType(format!("{reference} has no value")))?;
    match params::find(reference.name()) {
        Some(spec) => spec.coerce(&value).ok_or_else(|| wrong_type(reference, &value)),
        None => Ok(value),
    }
}

fn wrong_type(reference: &Reference, value: &Value) -> Error {
    Error::WrongType(format!("{reference} cannot be {:?}", value.to_string()))
}
