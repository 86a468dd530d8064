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

pub(crate) mod description;
pub(crate) mod guard;
pub(crate) mod image_sensor;
mod listener;
mod mapping;
pub(crate) mod modules;
pub(crate) mod registers;
pub(crate) mod server;

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};

use self::description::Description;
use self::guard::Guarded;
use self::image_sensor::ImageSensor;
pub use self::listener::Listener;
use self::mapping::Mapping;
use self::registers::{Memory, Registers};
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
    sensor: Arc<RwLock<Option<ImageSensor>>>,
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
            Some(json) => Description::parse(json)?,
            None => Description::built_in(),
        };
        let registers: Box<dyn Registers> = match &config.backend {
            Backend::Memory => Box::new(Memory::default()),
            Backend::File(path) => Box::new(Mapping::file(path)?),
            Backend::DeviceMemory => Box::new(Mapping::device()?),
        };
        let usual_state = (config.backend != Backend::Memory).then(|| FPGA_STATE.into());
        let registers =
            Guarded::new(registers, config.fpga_state.or(usual_state), config.ready_file);
        // Only for the log: the bitstream may be loaded later.
        registers.check().ok();
        let sensor = ImageSensor { registers, description, gains_by_value: config.gains_by_value };
        Ok(Self { sensor: Arc::new(RwLock::new(Some(sensor))) })
    }

    /// Serves everyone who connects, until it is dropped. A change that has begun is then
    /// finished, and the socket file removed. It fails if another daemon takes the socket's path.
    pub async fn serve(self, listener: Listener) -> Result<()> {
        let sensor = self.sensor.clone();
        Err(server::serve(listener, Arc::new(move |peer| session(&sensor, peer))).await)
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.sensor.write().unwrap_or_else(PoisonError::into_inner).take();
    }
}

fn session(sensor: &RwLock<Option<ImageSensor>>, peer: &mut Peer) {
    while let Some(reply) = peer.receive().and_then(|packet| answer(sensor, packet)) {
        tracing::debug!(?reply);
        if peer.send(&modules::encode(reply)).is_err() {
            return;
        }
    }
}

fn answer(sensor: &RwLock<Option<ImageSensor>>, packet: &[u8]) -> Option<Message> {
    Some(match modules::parse(packet) {
        Ok(request) if request.command == GET => modules::answer_query(
            sensor.read().unwrap_or_else(PoisonError::into_inner).as_ref()?,
            request,
        ),
        Ok(request) => modules::answer(
            sensor.write().unwrap_or_else(PoisonError::into_inner).as_mut()?,
            request,
        ),
        Err(why) => modules::malformed(&why),
    })
}
