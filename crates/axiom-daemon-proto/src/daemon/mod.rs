//! The control daemon, which runs on the camera in place of apertus's.
//!
//! ```no_run
//! use axiom_daemon_proto::daemon::{Backend, Config, Daemon, Listener};
//!
//! # async fn run() -> axiom_daemon_proto::Result<()> {
//! let mut config = Config::default();
//! config.backend = Backend::DeviceMemory;
//! let listener = Listener::bind(axiom_daemon_proto::DEFAULT_SOCKET).await?;
//! Daemon::new(config)?.serve(listener).await
//! # }
//! ```
//!
//! A program adds its own modules and parameters with [`Daemon::register`].

mod declaration;
pub(crate) mod description;
mod general;
mod guard;
pub(crate) mod handler;
mod image_sensor;
mod listener;
mod mapping;
pub(crate) mod modules;
mod registered;
pub(crate) mod registers;
pub(crate) mod registry;
pub(crate) mod server;

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};

pub use self::guard::Sensor;
pub use self::handler::{Handler, Refusal};
pub use self::listener::Listener;
use self::mapping::Mapping;
use self::registers::{Memory, Registers};
use self::registry::Registry;
use self::server::Peer;
use crate::Result;
use crate::wire::{GET, Message};

/// Where Linux's FPGA manager reports the state of the camera's FPGA.
pub const FPGA_STATE: &str = "/sys/class/fpga_manager/fpga0/state";

/// The daemon's options. Start from `Config::default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Config {
    /// Where the registers are.
    pub backend: Backend,
    /// The file that must say `operating` before each access to a register. A mapping is always
    /// guarded, by [`FPGA_STATE`] if this is `None`.
    pub fpga_state: Option<PathBuf>,
    /// The text of a `description.json`, in place of the built-in one.
    pub description: Option<String>,
    /// A file that must also exist before each access, such as the firmware's `/tmp/axiom.started`.
    /// The FPGA says `operating` before the sensor is ready, and still does once it is halted.
    pub ready_file: Option<PathBuf>,
    /// Whether a gain travels as itself, as in the document's example. Otherwise a number that can
    /// be an index is one, as with apertus's daemon.
    pub gains_by_value: bool,
}

/// Where the registers are.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// In the daemon's own memory, starting from the sensor's defaults.
    #[default]
    Memory,
    /// In the first 512 bytes of an ordinary file, mapped as the sensor would be. The file must not
    /// shrink while the daemon runs.
    File(PathBuf),
    /// In the sensor, through `/dev/mem` at 0x60000000.
    DeviceMemory,
}

/// A daemon that holds its registers, ready to serve.
pub struct Daemon {
    /// A change has it alone, so that nobody sees or disturbs half of one. `None` once the
    /// daemon has stopped.
    registry: Arc<RwLock<Option<Registry>>>,
    taken_warnings: Vec<String>,
}

impl fmt::Debug for Daemon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Daemon").finish_non_exhaustive()
    }
}

impl Daemon {
    /// Checks the description and takes the registers, without touching them.
    pub fn new(config: Config) -> Result<Self> {
        let description = match &config.description {
            Some(json) => description::parse(json)?,
            None => description::built_in(),
        };
        let registers: Box<dyn Registers> = match &config.backend {
            Backend::Memory => Box::new(Memory::default()),
            Backend::File(path) => Box::new(Mapping::file(path)?),
            Backend::DeviceMemory => Box::new(Mapping::device()?),
        };
        let usual_state = (config.backend != Backend::Memory).then(|| FPGA_STATE.into());
        let sensor = Sensor::new(registers, config.fpga_state.or(usual_state), config.ready_file);
        // Only for the log: the bitstream may be loaded later.
        sensor.check().ok();
        let mut registry = Registry::new(sensor, description, config.gains_by_value);
        registry.register_built_ins()?;
        Ok(Self { registry: Arc::new(RwLock::new(Some(registry))), taken_warnings: Vec::new() })
    }

    /// Adds a parameter to a new module or to a built-in one. It appears in the handshake, and
    /// [`Client::find`](crate::Client::find) knows it as `MODULE.NAME`, or as `NAME` if the module
    /// is `image_sensor`. An entry for it in [`Config::description`] may narrow its limits.
    ///
    /// This fails with [`Error::Invalid`](crate::Error::Invalid), and adds nothing, if:
    /// - the name is taken, in any letter case. The module `camctl` is the bridge's, and a name
    ///   such as `reg5` is a register's.
    /// - a name is not a letter followed by up to 63 ASCII letters, digits and underscores, or the
    ///   module's has a capital.
    /// - the limits contradict each other, the default or the description.
    /// - the handshake would pass 64 KiB.
    pub fn register(&mut self, handler: Handler) -> Result<()> {
        let mut registry = self.registry.write().unwrap_or_else(PoisonError::into_inner);
        // It is there until the daemon is dropped.
        registry.as_mut().map_or(Ok(()), |registry| registry.register(handler))
    }

    /// The warnings that have not been taken yet: of each entry in the description that has no
    /// handler, and so is left out of the handshake, and of a handshake that is too long for
    /// apertus's programs. Call this once all is registered. [`serve`](Self::serve) traces those
    /// that are left.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let registry = self.registry.read().unwrap_or_else(PoisonError::into_inner);
        let mut warnings = registry.as_ref().map(Registry::warnings).unwrap_or_default();
        warnings.retain(|warning| !self.taken_warnings.contains(warning));
        self.taken_warnings.extend_from_slice(&warnings);
        warnings
    }

    /// Serves everyone who connects, until it is dropped. A change that has begun is then
    /// finished, and the socket file removed. It fails if another daemon takes the socket's path.
    pub async fn serve(mut self, listener: Listener) -> Result<()> {
        for warning in self.take_warnings() {
            tracing::warn!("{warning}");
        }
        let registry = self.registry.clone();
        Err(server::serve(listener, Arc::new(move |peer| session(&registry, peer))).await)
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.registry.write().unwrap_or_else(PoisonError::into_inner).take();
    }
}

fn session(registry: &RwLock<Option<Registry>>, peer: &mut Peer) {
    while let Some(reply) = peer.receive().and_then(|packet| answer(registry, packet)) {
        tracing::debug!(?reply);
        if peer.send(&modules::encode(reply)).is_err() {
            return;
        }
    }
}

fn answer(registry: &RwLock<Option<Registry>>, packet: &[u8]) -> Option<Message> {
    Some(match modules::parse(packet) {
        Ok(request) if request.command == GET => modules::answer_query(
            registry.read().unwrap_or_else(PoisonError::into_inner).as_ref()?,
            request,
        ),
        Ok(request) => modules::answer(
            registry.write().unwrap_or_else(PoisonError::into_inner).as_mut()?,
            request,
        ),
        Err(why) => modules::malformed(&why),
    })
}
