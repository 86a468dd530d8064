//! One request and its reply at a time, on a connection that is made when it is needed.

use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use camcore::deadline;
use camcore::link::{OpenError, trace};
use tokio::io::Interest;
use tokio::time::sleep;

use super::backoff::Backoff;
use super::dialect::{DaemonKind, Dialect};
use crate::wire::{MAX_REPLY, Message, Parameter, SET};
use crate::{Error, Result, socket};

/// How often to retry a daemon whose queue of waiting clients is full.
const RETRY_INTERVAL: Duration = Duration::from_millis(20);

/// Where a daemon is: a socket file, or a simulator.
#[derive(Clone)]
pub struct Endpoint(pub(crate) Arc<dyn Fn() -> io::Result<OwnedFd> + Send + Sync>);

impl Endpoint {
    /// The daemon that listens at `path`.
    pub fn socket(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self(Arc::new(move || socket::connect(&path)))
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint").finish_non_exhaustive()
    }
}

/// What is known about a daemon is kept with its connection, since another may answer the next.
pub struct Connection {
    socket: socket::Registered,
    pub dialect: Option<Dialect>,
    pub handshake: Option<Vec<Parameter>>,
    /// Whether the daemon has been seen to clear a bit.
    pub clears_bits: bool,
}

pub struct Link {
    endpoint: Endpoint,
    timeout: Duration,
    pub connection: Option<Connection>,
    /// How many requests have been sent.
    pub requests: usize,
    /// How many `set` requests have been sent, and not refused.
    pub writes: u64,
    /// Which daemon answered last, unless it has gone since. It only serves to explain a silence.
    pub last_daemon: Option<DaemonKind>,
    backoff: Option<Backoff>,
    buffer: Vec<u8>,
}

impl Link {
    pub fn new(endpoint: Endpoint, timeout: Duration) -> Self {
        Self {
            endpoint,
            timeout,
            connection: None,
            requests: 0,
            writes: 0,
            last_daemon: None,
            backoff: None,
            buffer: vec![0; MAX_REPLY],
        }
    }

    pub async fn connect(&mut self) -> Result<()> {
        let opened = deadline::within(deadline::after(self.timeout), self.open()).await;
        self.connection = Some(opened.ok_or(self.timed_out(self.timeout))??);
        Ok(())
    }

    /// Sends a request that has been screened. A refusal is a reply like any other.
    pub async fn exchange(&mut self, request: &Message) -> Result<Message> {
        if let Some(waited) = self.backoff.and_then(Backoff::silence_if_too_early) {
            return Err(self.timed_out(waited));
        }
        // The connection is put back only with its reply read. After a timeout or a dropped call
        // it is closed, which discards a late reply.
        let waited = self.timeout;
        let exchange = async {
            let connection = self.send(&request.encode()).await?;
            let is_write = request.command == SET;
            if is_write {
                self.writes += 1;
            }
            let reply = self.receive(&connection).await?;
            check_echo(request, &reply)?;
            if is_write && !reply.is_success() {
                self.writes -= 1;
            }
            self.connection = Some(connection);
            Ok(reply)
        };
        let [_, words @ .., _, _, _] = request.fields().map(|(_, text)| text);
        tracing::debug!("> {:?}", words.join(" ").trim_end());
        let reply = deadline::within(deadline::after(waited), exchange).await;
        self.backoff = reply.is_none().then(|| Backoff::extend(self.backoff));
        let reply: Result<Message> = reply.unwrap_or(Err(self.timed_out(waited)));
        if matches!(reply, Err(Error::Open(_) | Error::LinkLost(_))) {
            self.last_daemon = None;
        }
        reply.inspect(|it| tracing::debug!("< {:?} {:?} {:?}", it.status, it.value1, it.message))
    }

    fn timed_out(&self, waited: Duration) -> Error {
        Error::Timeout { waited, daemon: self.last_daemon }
    }

    async fn open(&self) -> Result<Connection> {
        loop {
            let why = match (self.endpoint.0)().and_then(socket::register) {
                Ok(socket) => {
                    return Ok(Connection {
                        socket,
                        dialect: None,
                        handshake: None,
                        clears_bits: false,
                    });
                }
                Err(error) => error,
            };
            match why.kind() {
                io::ErrorKind::WouldBlock => sleep(RETRY_INTERVAL).await,
                io::ErrorKind::InvalidInput => Err(OpenError::BadAddress(why.to_string()))?,
                _ => Err(OpenError::Unreachable(why.to_string()))?,
            }
        }
    }

    async fn send(&mut self, packet: &[u8]) -> Result<Connection> {
        let connection = match self.connection.take() {
            Some(connection) if self.is_idle(&connection) => connection,
            // Nothing has been sent yet, so a daemon that was restarted can be asked instead.
            Some(_) => self.open().await.map_err(|_| hung_up())?,
            None => self.open().await?,
        };
        let send = || socket::send(&connection.socket, packet);
        let sent = connection.socket.async_io(Interest::WRITABLE, send);
        sent.await.map_err(|error| Error::LinkLost(error.to_string()))?;
        self.requests = self.requests.saturating_add(1);
        trace::sent(packet);
        Ok(connection)
    }

    /// False if the daemon has hung up, or has sent an unsolicited packet.
    fn is_idle(&mut self, connection: &Connection) -> bool {
        socket::receive(&connection.socket, &mut self.buffer)
            .inspect(|&length| trace::received(&self.buffer[..length.min(MAX_REPLY)]))
            .is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
    }

    async fn receive(&mut self, connection: &Connection) -> Result<Message> {
        let receive = || socket::receive(&connection.socket, &mut self.buffer);
        let received = connection.socket.async_io(Interest::READABLE, receive).await;
        let length = received.map_err(|error| Error::LinkLost(error.to_string()))?;
        let packet = &self.buffer[..length.min(MAX_REPLY)];
        trace::received(packet);
        match length {
            0 => Err(hung_up()),
            1..=MAX_REPLY => Message::decode(packet),
            _ => Err(Error::Corrupt(format!("{length} bytes, past the limit of {MAX_REPLY}"))),
        }
    }
}

fn hung_up() -> Error {
    Error::LinkLost("the daemon closed the connection".into())
}

/// A reply need not repeat its request, but must not repeat another.
fn check_echo(request: &Message, reply: &Message) -> Result<()> {
    if *reply == Message::default() {
        return Err(Error::Corrupt("all its fields are empty".into()));
    }
    let pairs = [
        (&request.module, &reply.module),
        (&request.command, &reply.command),
        (&request.parameter, &reply.parameter),
    ];
    match pairs.iter().find(|(asked, echo)| !echo.is_empty() && asked != echo) {
        Some((asked, echo)) => Err(Error::Corrupt(format!("it is about {echo:?}, not {asked:?}"))),
        None => Ok(()),
    }
}
