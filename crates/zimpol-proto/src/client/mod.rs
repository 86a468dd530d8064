//! The typed async API.

mod acquisition;
mod check;
mod clock;
mod connection;
mod cooling;
mod events;
mod exchange;
mod frame;
mod header;
mod imager;
mod known;
mod plan;
mod power;
mod requests;
mod run;
mod series;
mod window;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use camcore::imaging::{Imager, Subframe};
use camcore::link::Link;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::{broadcast, mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::Instant;

use self::connection::{Connection, Instruction};
pub use self::cooling::Thermal;
pub use self::events::{Event, Events};
pub use self::frame::Frame;
use self::imager::Job;
pub use self::imager::Options;
use self::plan::Replaced;
pub use self::plan::{Plan, Setup};
use self::run::Run;
pub use self::series::Series;
use crate::params::{self, Assignment, CoolingMode, Param, ParamValue, ReadWrite, Readable};
use crate::wire::{Command, Reference, Value};
use crate::{DEFAULT_PORT, Error, Result};

/// A connection to one camera.
///
/// A task on the current tokio runtime reads the link all the time, so that telemetry never backs
/// up. Dropping the client ends it.
///
/// Every call may be cancelled. The protocol matches replies by name alone, so after a call was
/// dropped or timed out, the next request for the same name is sent only once the old reply has
/// come. If that never comes, connect again.
#[derive(Debug)]
pub struct Client {
    connection: JoinHandle<()>,
    instructions: mpsc::UnboundedSender<Instruction>,
    events: broadcast::Receiver<Event>,
    /// Why the connection ended, once it has.
    failure: Arc<OnceLock<Error>>,
    timeout: Duration,
    /// When the temperatures can be trusted, after their measurement was switched on.
    measured_from: Option<Instant>,
    /// Closes when the last acquisition is over, which for a dropped one takes a moment.
    last_acquisition: Option<oneshot::Receiver<()>>,
    run: Option<Run>,
    replaced: Replaced,
    job: Option<Job>,
    /// The camera's own window, while it is set to that of a series.
    original_window: Option<Subframe>,
    /// In a warming, since when the sensor has been at its set point.
    held_since: Instant,
    warnings: Vec<String>,
    /// The line that answered the last request, as the camera sent it.
    last_answer: String,
}

impl Client {
    /// Connects to `host[:port]` and sends nothing. See [`new`](Self::new) for `timeout`.
    pub async fn connect(address: &str, timeout: Duration) -> Result<Self> {
        Ok(Self::new(Link::tcp(address, Some(DEFAULT_PORT), timeout).await?, timeout))
    }

    /// A client over any stream. A reply is given `timeout`, and a frame its exposure as well.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime.
    pub fn new(stream: impl AsyncRead + AsyncWrite + Send + 'static, timeout: Duration) -> Self {
        let (instructions, inbox) = mpsc::unbounded_channel();
        let (event_sender, events) = broadcast::channel(events::CAPACITY);
        let failure = Arc::new(OnceLock::new());
        let connection = Connection::new(event_sender, failure.clone(), timeout);
        let connection = tokio::spawn(connection.run(stream, inbox));
        Self {
            connection,
            instructions,
            events,
            failure,
            timeout,
            measured_from: None,
            last_acquisition: None,
            run: None,
            replaced: Replaced::default(),
            job: None,
            original_window: None,
            held_since: Instant::now(),
            warnings: Vec::new(),
            last_answer: String::new(),
        }
    }

    /// Ends the connection, and waits until all has been sent, such as a dropped series' `abort`.
    pub async fn close(mut self) {
        self.end_series().await.unwrap_or_else(|error| tracing::warn!("{error}"));
        drop(self.instructions);
        self.connection.await.ok();
    }

    /// What the camera says unasked, from now on.
    pub fn events(&self) -> Events {
        Events::new(self.events.resubscribe())
    }

    /// Inquires a parameter of the table.
    pub async fn get<T: ParamValue>(&mut self, param: Param<T, impl Readable>) -> Result<T> {
        let reference = param.reference();
        typed(&reference, &self.inquire(&reference).await?)
    }

    /// Assigns a parameter of the table, and returns what the camera took, which may be rounded.
    pub async fn set<T: ParamValue>(&mut self, param: Param<T, ReadWrite>, value: T) -> Result<T> {
        let assignment = Assignment::new(&param.reference(), value.into_value())?;
        typed(assignment.reference(), &self.assign(&assignment).await?)
    }

    /// Inquires any parameter, also one outside the table.
    pub async fn inquire(&mut self, reference: &Reference) -> Result<Value> {
        self.inquire_all(std::slice::from_ref(reference)).await?.remove(0)
    }

    /// Sends all the inquiries at once, and returns an answer for each, in their order.
    ///
    /// The outer error is for a name that cannot be inquired, or a link that failed.
    pub async fn inquire_all(&mut self, references: &[Reference]) -> Result<Vec<Result<Value>>> {
        let references = references.iter().map(params::checked).collect::<Result<Vec<_>>>()?;
        let answers = self.ask_all(references.iter().cloned().map(Command::Inquire)).await?;
        let values = references.iter().zip(answers);
        Ok(values.map(|(reference, answer)| as_declared(reference, answer?)).collect())
    }

    /// Assigns any parameter, and returns what the camera took.
    ///
    /// It does not restart a tripped cooler whose warm side is still past its limit.
    pub async fn assign(&mut self, assignment: &Assignment) -> Result<Value> {
        let reference = assignment.reference();
        let mode = CoolingMode::from_value(assignment.value())
            .filter(|_| params::TC_MODE.names(reference));
        if matches!(mode, Some(CoolingMode::Control | CoolingMode::Manual)) {
            self.mode_unless_too_hot().await?;
        }
        match self.ask(Command::Assign(reference.clone(), assignment.value().clone())).await? {
            // A bare "done" does not say what was taken.
            None => self.inquire(reference).await,
            value => as_declared(reference, value),
        }
    }

    /// Orders assignments so that no state on the way is worse than the last: the image shrinks
    /// before it grows, and the cooling's mode follows its limits and set point. Only inquires.
    pub async fn in_safe_order(&mut self, assignments: Vec<Assignment>) -> Result<Vec<Assignment>> {
        let mut ranked = Vec::new();
        for assignment in assignments {
            let reference = assignment.reference();
            let grows = window::names().iter().any(|name| reference.is(name.name()))
                && self.inquire(reference).await?.as_integer() < assignment.value().as_integer();
            ranked.push(((params::TC_MODE.names(reference), grows), assignment));
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        Ok(ranked.into_iter().map(|(_, assignment)| assignment).collect())
    }

    fn instruct(&self, instruction: Instruction) -> Result<()> {
        self.instructions.send(instruction).map_err(|_| self.failure())
    }

    fn failure(&self) -> Error {
        let runtime_gone = || Error::LinkLost("the connection's task was stopped".into());
        self.failure.get().cloned().unwrap_or_else(runtime_gone)
    }
}

fn typed<T: ParamValue>(reference: &Reference, value: &Value) -> Result<T> {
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
