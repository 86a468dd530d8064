//! The typed async API.
//!
//! A [`Client`] is a few parts, each of which owns its state. The [`Protocol`] carries requests and
//! knows no exposure. The other parts borrow it for one step at a time.

mod check;
mod cooling;
mod exposure;
mod imager;
mod native;
mod power;
mod protocol;

use std::time::Duration;

use camcore::Finding;
use camcore::imaging::Imager;
use camcore::link::Link;
use tokio::io::{AsyncRead, AsyncWrite};

use self::cooling::Cooling;
pub use self::cooling::Thermal;
use self::exposure::{Engine, Job};
pub use self::exposure::{Frame, Options, Plan, Setup};
pub use self::native::Series;
pub use self::protocol::{Event, Events, Server};
use self::protocol::{Protocol, frame_rate, typed};
use crate::params::{self, Assignment, Param, ParamValue, ReadWrite, Readable};
use crate::wire::{Reference, Value};
use crate::{DEFAULT_PORT, Result};

/// A connection to one camera.
///
/// A task on the current tokio runtime reads the link all the time, so that telemetry never backs
/// up. Dropping the client ends it.
///
/// Every call may be cancelled. The protocol matches replies by name alone, so after a call was
/// dropped or timed out, the next request for the same name is sent only once the old reply has
/// come. If that never comes, connect again.
///
/// Before the first request that depends on it, the client asks which [`Server`] it has reached.
#[derive(Debug)]
pub struct Client {
    protocol: Protocol,
    /// Where to connect again, if the client has made the connection itself.
    address: Option<String>,
    exposures: Engine,
    /// The series that was begun through [`Imager`].
    job: Option<Job>,
    cooling: Cooling,
}

impl Client {
    /// Connects to `host[:port]` and sends nothing. See [`new`](Self::new) for `timeout`.
    ///
    /// [IRSOL's server](Server::Irsol) may refuse a connection's acquisitions once it has aborted one.
    /// This client then connects again before the next, which ends its [`events`](Self::events).
    pub async fn connect(address: &str, timeout: Duration) -> Result<Self> {
        let mut client = Self::new(Link::tcp(address, Some(DEFAULT_PORT), timeout).await?, timeout);
        client.address = Some(address.into());
        Ok(client)
    }

    /// A client over any stream. A reply is given `timeout`, and a frame its exposure as well.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime.
    pub fn new(stream: impl AsyncRead + AsyncWrite + Send + 'static, timeout: Duration) -> Self {
        let (exposures, receiver) = Engine::new();
        let protocol = Protocol::new(stream, timeout, receiver);
        Self { protocol, address: None, exposures, job: None, cooling: Cooling::new() }
    }

    /// Ends a running acquisition, and replaces a connection that may take no further one.
    async fn prepare_connection(&mut self) -> Result<()> {
        self.exposures.discard();
        let Some(address) = &self.address else { return Ok(()) };
        if !self.exposures.needs_new_connection(&mut self.protocol).await? {
            return Ok(());
        }
        let timeout = self.protocol.timeout();
        let link = Link::tcp(address, Some(DEFAULT_PORT), timeout).await?;
        let mut protocol = Protocol::new(link, timeout, self.exposures.reconnect());
        protocol.journal = self.protocol.journal.clone();
        std::mem::replace(&mut self.protocol, protocol).close().await;
        Ok(())
    }

    /// Finds out which kind of server this is. It changes nothing.
    pub async fn server(&mut self) -> Result<Server> {
        self.protocol.server().await
    }

    /// Ends the connection, and waits until all has been sent, such as a dropped series' `abort`.
    pub async fn close(mut self) {
        if let Err(error) = self.end_series().await {
            tracing::warn!("{error}");
        }
        self.protocol.close().await;
    }

    /// What the camera says unasked, from now on.
    pub fn events(&self) -> Events {
        self.protocol.events()
    }

    /// Inquires a parameter of the table.
    pub async fn get<T: ParamValue>(&mut self, param: Param<T, impl Readable>) -> Result<T> {
        self.protocol.get(param).await
    }

    /// Assigns a parameter of the table, and returns what the camera took, which may be rounded.
    pub async fn set<T: ParamValue>(&mut self, param: Param<T, ReadWrite>, value: T) -> Result<T> {
        let assignment = Assignment::new(&param.reference(), value.into_value())?;
        typed(assignment.reference(), &self.assign(&assignment).await?)
    }

    /// Inquires any parameter, also one outside the table.
    pub async fn inquire(&mut self, reference: &Reference) -> Result<Value> {
        self.protocol.inquire(reference).await
    }

    /// Sends all the inquiries at once, and returns an answer for each, in their order.
    ///
    /// The outer error is for a name that cannot be inquired, or a link that failed.
    pub async fn inquire_all(&mut self, references: &[Reference]) -> Result<Vec<Result<Value>>> {
        self.protocol.inquire_all(references).await
    }

    /// Assigns any parameter, and returns what the camera took.
    ///
    /// If that is another value, and not only one with fewer digits, there is also a
    /// [warning](Imager::take_warnings). A series that was begun through [`Imager`] follows `isl`, `it`
    /// and `seq_phase`. It does not restart a tripped cooler whose warm side is still past its limit.
    pub async fn assign(&mut self, assignment: &Assignment) -> Result<Value> {
        let reference = assignment.reference();
        let value = assignment.value();
        cooling::check_assignment(&mut self.protocol, assignment).await?;
        if params::ISL.names(reference)
            && let Some(job) = &mut self.job
            && let Some(frames) = value.as_integer().and_then(|it| it.try_into().ok())
            && job.set_length(&mut self.exposures, &mut self.protocol, frames).await?
        {
            return Ok(value.clone());
        }
        // The caller means this window to last, even if a series has left the same one.
        if params::is_window(reference) {
            self.protocol.journal.update(|record| record.window = None);
        }
        let exposure = value.as_real().filter(|_| params::IT.names(reference));
        if let Some(seconds) = exposure {
            self.exposures.note_sent_exposure(seconds);
        }

        let taken = self.protocol.assign(assignment).await?;
        if let (Some(seconds), Some(job)) = (exposure, &mut self.job) {
            job.note_exposure(seconds);
        }
        if reference.same_as(&frame_rate()) {
            self.exposures.note_chosen_frame_rate(taken.as_real());
        }
        if !self.is_as_assigned(assignment, &taken) {
            self.exposures.warn(format!("the camera took {reference}={taken}, not {value}"));
        }
        Ok(taken)
    }

    fn is_as_assigned(&self, assignment: &Assignment, taken: &Value) -> bool {
        match (assignment.value().as_real(), taken.as_real()) {
            (Some(sent), Some(taken)) => {
                sent == taken || self.protocol.has_only_rounded(sent, taken)
            }
            // A clock runs on.
            _ if params::DATE.names(assignment.reference()) => true,
            _ => assignment.value().to_string() == taken.to_string(),
        }
    }

    /// Orders assignments so that no state on the way is worse than the last: the image shrinks
    /// before it grows, and the cooling's mode follows its limits and set point. Only inquires.
    pub async fn in_safe_order(&mut self, assignments: Vec<Assignment>) -> Result<Vec<Assignment>> {
        self.protocol.in_safe_order(assignments).await
    }

    /// Sends one line as it is, and passes each line of the reply to `print` as it arrives.
    ///
    /// It waits until each command on the line has been answered. A status line renews the wait.
    pub async fn raw(&mut self, line: &str, print: impl FnMut(&str)) -> Result<()> {
        self.protocol.raw(line, print).await
    }

    /// Tries each assumption that an inquiry can test. It changes nothing.
    pub async fn check(&mut self) -> Result<Vec<Finding>> {
        check::findings(&mut self.protocol).await
    }

    /// Stops an acquisition that another connection started. For your own, see [`Series::abort`].
    ///
    /// [IRSOL's server](Server::Irsol) ignores this.
    pub async fn abort(&mut self) -> Result<()> {
        self.protocol.abort_other().await
    }

    /// Restarts the camera, which ends the connection and switches the cooling off.
    pub async fn reboot(&mut self) -> Result<()> {
        power::reboot(&mut self.protocol).await
    }

    /// Halts the camera at once, however cold it is. Prefer [`shutdown`](Self::shutdown).
    pub async fn halt(&mut self) -> Result<()> {
        power::halt(&mut self.protocol).await
    }

    /// [`warm_until_safe`](Self::warm_until_safe), and only then [`halt`](Self::halt).
    pub async fn shutdown(
        &mut self,
        ambient: f64,
        limit: Duration,
        progress: impl FnMut(&Thermal),
    ) -> Result<Thermal> {
        let thermal = self.warm_until_safe(ambient, limit, progress).await?;
        self.halt().await?;
        Ok(thermal)
    }
}
