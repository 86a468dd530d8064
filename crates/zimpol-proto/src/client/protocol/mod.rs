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
mod rounding;
mod server;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use camcore::imaging::{Journal, Record};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::{broadcast, mpsc, watch};
use tokio::task::JoinHandle;
use tokio::time::sleep;

use self::connection::Connection;
pub use self::events::{Event, Events};
use self::exchange::{Exchange, Line};
pub use self::known::Known;
pub use self::listener::{Listener, Urgency};
pub use self::requests::refusal;
use self::requests::{Answer, Request};
pub use self::rounding::is_rounding;
pub use self::server::{Server, frame_rate};
use crate::params::{
    self, Action, Assignment, CoolingMode, Param, ParamValue, ReadWrite, Readable,
};
use crate::wire::{Command, Reference, Value};
use crate::{Error, Result};

/// An `abort` that has had no answer for this long may be one that IRSOL's server ignores.
const PROMPT_ANSWER: Duration = Duration::from_millis(200);

/// The caller's side of the connection. Dropping it ends the task.
#[derive(Debug)]
pub struct Protocol {
    task: JoinHandle<()>,
    requests: mpsc::UnboundedSender<Vec<Request>>,
    events: broadcast::Receiver<Event>,
    known: watch::Receiver<Known>,
    /// `None` until a request depends on it.
    server: Option<Server>,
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
        let (known_sender, known) = watch::channel(Known::default());
        let connection =
            Connection::new(listener, known_sender, event_sender, failure.clone(), timeout);
        Self {
            task: tokio::spawn(connection.run(stream, inbox)),
            requests,
            events,
            known,
            server: None,
            failure,
            timeout,
            last_answer: String::new(),
            journal: Journal::default(),
        }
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

    pub fn known(&self) -> Known {
        *self.known.borrow()
    }

    /// Whether the last answer, which was `taken`, is only the number `sent` with fewer digits.
    pub fn has_only_rounded(&self, sent: f64, taken: f64) -> bool {
        is_rounding(&self.last_answer, taken - sent)
    }

    /// Finds out which server this is, once for each connection.
    pub async fn server(&mut self) -> Result<Server> {
        if let Some(server) = self.server {
            return Ok(server);
        }
        // Both kinds answer `isl?` at once, which tells a camera that ignores `Name?` from a dead link.
        let names = [params::NAME.reference(), params::ISL.reference()];
        let server = match &self.ask_all(names.map(Command::Inquire).into()).await?[..] {
            [Err(Error::Refused { .. }), _] => {
                let rate = self.ask(Command::Inquire(frame_rate())).await?;
                if rate.is_ok() { Server::Irsol } else { Server::Camera }
            }
            [Err(timeout), Err(Error::Timeout { .. })] => return Err(timeout.clone()),
            _ => Server::Camera,
        };
        Ok(*self.server.insert(server))
    }

    /// Refuses to go on with a server that lacks `what` the document's camera has.
    pub async fn require_camera(&mut self, what: &str) -> Result<()> {
        match self.server().await? {
            Server::Camera => Ok(()),
            Server::Irsol => Err(Error::Invalid(format!("IRSOL's server has no {what}"))),
        }
    }

    /// The server by whose rules these names go. It is asked only if that makes a difference.
    async fn server_for(&mut self, references: &[Reference]) -> Result<Server> {
        if references.iter().any(server::differs_by_server) {
            return self.server().await;
        }
        Ok(Server::Camera)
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
        let server = self.server_for(&references).await?;
        let answers =
            self.ask_all(references.iter().cloned().map(Command::Inquire).collect()).await?;
        let values = references.iter().zip(answers);
        Ok(values.map(|(reference, answer)| as_declared(server, reference, answer?)).collect())
    }

    pub async fn assign(&mut self, assignment: &Assignment) -> Result<Value> {
        let reference = assignment.reference();
        let server = self.server_for(std::slice::from_ref(reference)).await?;
        let value = server.encode(reference, assignment.value())?;
        if params::TR.names(reference) {
            self.journal.update(|record| record.note_set_point(assignment.value().as_real()));
        } else if params::TC_MODE.names(reference)
            && CoolingMode::from_value(assignment.value()) != Some(CoolingMode::Control)
        {
            self.journal.update(Record::note_cooler_off);
        }
        match self.ask(Command::Assign(reference.clone(), value)).await?? {
            // A bare "done" does not say what was taken.
            None => self.inquire(reference).await,
            value => as_declared(server, reference, value),
        }
    }

    /// Sorts assignments so that `tc_mode` comes last, and before it those that grow the window.
    pub async fn in_safe_order(&mut self, assignments: Vec<Assignment>) -> Result<Vec<Assignment>> {
        let mut ranked = Vec::new();
        for assignment in assignments {
            let reference = assignment.reference();
            let grows = params::is_window(reference)
                && self.inquire(reference).await?.as_integer() < assignment.value().as_integer();
            ranked.push(((params::TC_MODE.names(reference), grows), assignment));
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        Ok(ranked.into_iter().map(|(_, assignment)| assignment).collect())
    }

    /// Sends a command, and waits until it is done.
    pub async fn run(&mut self, action: Action) -> Result<()> {
        self.ask(Command::Run(action.reference())).await??;
        Ok(())
    }

    /// Sends `abort` for an acquisition of another connection, and waits for its answer.
    pub async fn abort_other(&mut self) -> Result<()> {
        let line = Line::encode(Command::Run(Action::Abort.reference()))?;
        let exchange = self.send(vec![line], self.timeout)?;
        let is_ignored = async {
            sleep(PROMPT_ANSWER).await;
            self.server().await == Ok(Server::Irsol)
        };
        let mut answer_line = String::new();
        let answers = tokio::select! {
            answers = exchange.collect(&mut answer_line, None::<fn(&str)>) => answers,
            true = is_ignored => return Ok(()),
        };
        answers.ok_or_else(|| self.failure())?.remove(0).map(drop)
    }

    pub async fn raw(&mut self, line: &str, print: impl FnMut(&str)) -> Result<()> {
        let exchange = self.send(vec![Line::raw(line)?], self.timeout)?;
        let answers = exchange.collect(&mut self.last_answer, Some(print)).await;
        for answer in answers.ok_or_else(|| self.failure())? {
            answer?;
        }
        Ok(())
    }

    async fn ask(&mut self, command: Command) -> Result<Answer> {
        Ok(self.ask_all(vec![command]).await?.remove(0))
    }

    /// Returns one answer for each command. The outer error is for a link that has failed.
    async fn ask_all(&mut self, commands: Vec<Command>) -> Result<Vec<Answer>> {
        let server = self.server.unwrap_or(Server::Camera);
        let extra_time = commands.iter().map(|it| server.extra_time(it.reference())).max();
        let timeout = self.timeout.saturating_add(extra_time.unwrap_or_default());
        let lines = commands.into_iter().map(Line::encode).collect::<Result<_>>()?;
        let exchange = self.send(lines, timeout)?;
        let answers = exchange.collect(&mut self.last_answer, None::<fn(&str)>).await;
        answers.ok_or_else(|| self.failure())
    }

    fn send(&self, lines: Vec<Line>, timeout: Duration) -> Result<Exchange> {
        let (exchange, requests) = Exchange::new(lines, timeout);
        self.requests.send(requests).map_err(|_| self.failure())?;
        Ok(exchange)
    }
}

pub fn typed<T: ParamValue>(reference: &Reference, value: &Value) -> Result<T> {
    T::from_value(value).ok_or_else(|| wrong_type(reference, value))
}

/// A reply in the type and the unit that the table gives its parameter.
fn as_declared(server: Server, reference: &Reference, value: Option<Value>) -> Result<Value> {
    let value = value.ok_or_else(|| Error::WrongType(format!("{reference} has no value")))?;
    let value = server.decode(reference, value);
    match params::find(reference.name()) {
        Some(spec) => spec.coerce(&value).ok_or_else(|| wrong_type(reference, &value)),
        None => Ok(value),
    }
}

fn wrong_type(reference: &Reference, value: &Value) -> Error {
    Error::WrongType(format!("{reference} cannot be {:?}", value.to_string()))
}
