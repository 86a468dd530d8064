//! The typed async API.

mod backoff;
mod check;
mod dialect;
mod link;
mod sticky;
mod unfinished;
mod words;
mod write;

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;
use std::time::Duration;

use camcore::text::closest;

pub use self::dialect::DaemonKind;
use self::dialect::Dialect;
pub use self::link::Endpoint;
use self::link::Link;
pub use self::unfinished::Unfinished;
pub use self::words::Words;
use crate::settings::{self, Kind, Setting, Snapshot, Value, register_value};
use crate::wire::{AVAILABLE_METHODS, AVAILABLE_PARAMETERS, CONFIG_REGISTER, GENERAL, GET};
use crate::wire::{IMAGE_SENSOR, Message, Parameter};
use crate::{Error, Result};

/// apertus's daemon answers about 1,250 requests in its life, so this many are worth a warning.
const MANY_REQUESTS: usize = 100;

/// A client of either daemon.
///
/// Any call may be cancelled, though a change of several registers may then be left half made on
/// apertus's daemon. After that, a timeout or a lost link, the next call connects anew. Nothing is
/// ever sent twice. After 20 timeouts in a row, calls fail at once for a pause that grows to ten
/// minutes, since each connection costs apertus's daemon a file descriptor.
///
/// apertus's daemon serves nobody else while a client is connected: [`release`](Self::release) it
/// between uses.
pub struct Client {
    link: Link,
    /// Each register as it was last read.
    pub(crate) last_read: Snapshot,
    has_warned: bool,
    unfinished: Unfinished,
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").finish_non_exhaustive()
    }
}

impl Client {
    /// A client that connects when first needed. Each reply may take `timeout`.
    pub fn new(endpoint: Endpoint, timeout: Duration) -> Self {
        Self {
            link: Link::new(endpoint, timeout),
            last_read: Snapshot::default(),
            has_warned: false,
            unfinished: Unfinished::default(),
        }
    }

    /// Connects to the socket at `path`, and sends nothing.
    pub async fn connect(path: impl AsRef<Path>, timeout: Duration) -> Result<Self> {
        let mut client = Self::new(Endpoint::socket(path.as_ref()), timeout);
        client.link.connect().await?;
        Ok(client)
    }

    /// Ends the connection. It has nothing to put back, so dropping the client does the same.
    pub async fn close(self) -> Result<()> {
        Ok(())
    }

    /// Closes the connection. The next call opens another.
    pub fn release(&mut self) {
        self.link.connection = None;
    }

    /// Sends one request, once it is [screened](Message::screened), and returns the reply, also if
    /// that is a refusal. Gains are as the daemon takes them, usually indexes, and nothing is read
    /// back. A gain that is no index, such as `1/3`, is sent only to this crate's daemon.
    pub async fn raw(&mut self, request: &Message) -> Result<Message> {
        let safe = match (request.screened(), request.screened_for(true)) {
            (Err(_), Ok(gain)) if self.daemon_kind().await? == DaemonKind::Camctl => gain,
            (screened, _) => screened?,
        };
        self.link.exchange(&safe).await
    }

    async fn ask(&mut self, request: &Message) -> Result<Message> {
        self.raw(request).await?.into_result()
    }

    /// The parameters that the daemon offers.
    pub async fn handshake(&mut self) -> Result<Vec<Parameter>> {
        let reply = self.ask(&Message::request(GENERAL, GET, AVAILABLE_PARAMETERS)).await?;
        let handshake = Parameter::parse_all(&reply.value1)
            .map_err(|why| Error::Corrupt(format!("the handshake: {why}")))?;
        if let Some(connection) = &mut self.link.connection {
            connection.handshake = Some(handshake.clone());
        }
        Ok(handshake)
    }

    /// Which daemon this is. It is asked once for each connection.
    pub async fn daemon_kind(&mut self) -> Result<DaemonKind> {
        Ok(self.dialect().await?.kind())
    }

    async fn dialect(&mut self) -> Result<Dialect> {
        if let Some(dialect) = self.link.connection.as_ref().and_then(|it| it.dialect.clone()) {
            return Ok(dialect);
        }
        let reply = self.link.exchange(&Message::request(GENERAL, GET, AVAILABLE_METHODS)).await?;
        let dialect = Dialect::parse(&reply.value1);
        self.link.last_daemon = Some(dialect.kind());
        if let Some(connection) = &mut self.link.connection {
            connection.dialect = Some(dialect.clone());
        }
        Ok(dialect)
    }

    /// A warning for the user, if reading this many more values would use up much of the limited
    /// number of requests that apertus's daemon answers. A client warns once.
    pub async fn warning_before(&mut self, values: usize) -> Result<Option<String>> {
        let total = self.link.requests.saturating_add(values);
        if self.has_warned || total < MANY_REQUESTS {
            return Ok(None);
        }
        self.has_warned = self.daemon_kind().await? == DaemonKind::Apertus;
        Ok(self.has_warned.then(|| {
            format!(
                "this takes some {total} requests, and apertus's daemon falls silent after \
                 about 1,250 until it is restarted; `camctl axiom daemon` has no such limit"
            )
        }))
    }

    /// What a dump holds: the named settings, the handshake's other writable parameters, and as
    /// `regN` or `regN_rest` all other bits but the temperature. Each of the sensor's can be set to
    /// the value that it has now.
    pub async fn restorable(&mut self) -> Result<Vec<Setting>> {
        let named = self.settings().await?;
        self.read_registers(named.iter().flat_map(Setting::registers).collect()).await?;
        Ok(settings::for_dump(named, &self.last_read))
    }

    /// [`settings::ALL`] as the handshake narrows it, followed by what only the handshake has. It
    /// is asked for once for each connection.
    pub async fn settings(&mut self) -> Result<Vec<Setting>> {
        Ok(Setting::all_with(&self.known_handshake().await?))
    }

    async fn known_handshake(&mut self) -> Result<Vec<Parameter>> {
        match self.link.connection.as_ref().and_then(|it| it.handshake.clone()) {
            Some(handshake) => Ok(handshake),
            None => self.handshake().await,
        }
    }

    /// [`Setting::find`], and then the handshake.
    pub async fn find(&mut self, name: &str) -> Result<Setting> {
        let unknown = match Setting::find(name) {
            Err(unknown @ Error::UnknownName { .. }) => unknown,
            found => return found,
        };
        let offered = match self.settings().await {
            Ok(offered) => offered,
            // With no daemon at all, a name without a module is most likely a typing error.
            Err(_) if self.link.requests == 0 && !name.contains('.') => return Err(unknown),
            Err(Error::Refused { .. }) => return Err(unknown),
            Err(error) => return Err(error),
        };
        match offered.iter().find(|it| it.name().eq_ignore_ascii_case(name.trim())) {
            Some(setting) => Ok(setting.clone()),
            None => Err(Error::UnknownName {
                name: name.into(),
                suggestion: closest(name, offered.iter().map(Setting::name)).map(String::from),
            }),
        }
    }

    /// A setting's value. It comes from the registers, since apertus's daemon misreports gains.
    pub async fn get(&mut self, setting: &Setting) -> Result<Value> {
        self.read_registers(setting.registers()).await?;
        self.value(setting).await
    }

    /// Several values in order, with one request for each register that they need.
    pub async fn get_all(&mut self, settings: &[Setting]) -> Result<Vec<Value>> {
        let registers = settings.iter().flat_map(Setting::registers).collect();
        self.read_registers(registers).await?;
        let mut values = Vec::new();
        for setting in settings {
            values.push(self.value(setting).await?);
        }
        Ok(values)
    }

    /// A whole register.
    pub async fn register(&mut self, index: u8) -> Result<u16> {
        let request = Message::request(IMAGE_SENSOR, GET, CONFIG_REGISTER).with_values(index, "");
        let value = register_value(&self.ask(&request).await?.value1)
            .map_err(|why| Error::Corrupt(format!("register {index}: {why}")))?;
        self.last_read.put(index, value);
        Ok(value)
    }

    pub(crate) async fn read_registers(&mut self, indexes: Vec<u8>) -> Result<()> {
        for index in BTreeSet::from_iter(indexes) {
            self.register(index).await?;
        }
        Ok(())
    }

    /// From the registers as last read, or from the daemon for what only it knows.
    pub(crate) async fn value(&mut self, setting: &Setting) -> Result<Value> {
        match (setting.kind, &setting.offer) {
            (Kind::Offered, Some(offer)) => {
                let request = Message::request(&offer.module, GET, &offer.parameter);
                Ok(setting.decode(&self.ask(&request).await?.value1))
            }
            _ => Ok(setting.read(&self.last_read)),
        }
    }
}
