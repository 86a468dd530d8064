//! A simulated camera: this crate's daemon on memory, with faults on request.
//!
//! ```
//! use std::time::Duration;
//! use axiom_daemon_proto::sim::{Config, Simulator};
//! use axiom_daemon_proto::{Client, settings};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> axiom_daemon_proto::Result<()> {
//! let simulator = Simulator::new(Config::default());
//! let mut camera = Client::new(simulator.connect(), Duration::from_secs(10));
//! camera.set(&settings::ANALOG_GAIN, "2").await?;
//! assert_eq!(camera.register(116).await?, 0x3d5);
//! # Ok(())
//! # }
//! ```

mod config;
mod deployed;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};
use tokio::sync::watch;

pub use self::config::{Config, Fault};
use self::deployed::{Crash, Deployed, STARTED};
use crate::daemon::registers::{Memory, Registers};
use crate::daemon::registry::Registry;
use crate::daemon::server::{self, Peer, Session};
use crate::daemon::{Handler, Listener, Sensor, description, modules};
use crate::{Endpoint, Error, Result};

/// One camera, for any number of connections. A clone is the same camera.
#[derive(Clone)]
pub struct Simulator(Arc<Shared>);

struct Shared {
    config: Config,
    camera: Mutex<Camera>,
    /// Held by the one client that apertus's daemon serves.
    client_slot: Mutex<()>,
    /// What it died of.
    crash: watch::Sender<Option<String>>,
}

struct Camera {
    registry: Registry,
    deployed: Option<Deployed>,
    requests: u32,
}

impl fmt::Debug for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Simulator").field(&self.0.config).finish()
    }
}

impl Simulator {
    /// A camera that has just been switched on.
    pub fn new(config: Config) -> Self {
        let mut memory = Memory::default();
        if config.is_apertus() {
            for (index, value) in STARTED {
                memory.write(index, value);
            }
        }
        let registers: Box<dyn Registers> =
            if config.has_sticky_bits() { Box::new(Sticky(memory)) } else { Box::new(memory) };
        let sensor = Sensor::new(registers, None, None);
        let mut registry = Registry::new(sensor, description::built_in(), config.gains_by_value);
        // Only a user's description can make this fail.
        registry.register_built_ins().ok();
        let camera = Mutex::new(Camera {
            registry,
            deployed: config.is_apertus().then(Deployed::default),
            requests: 0,
        });
        Self(Arc::new(Shared {
            config,
            camera,
            client_slot: Mutex::default(),
            crash: Default::default(),
        }))
    }

    /// As [`Daemon::register`](crate::daemon::Daemon::register), to try a handler without a camera.
    /// A client sees it from its next connection. The imitation of apertus's daemon takes none.
    pub fn register(&self, handler: Handler) -> Result<()> {
        if self.0.config.is_apertus() {
            return Err(Error::Invalid("apertus's daemon takes no handlers".into()));
        }
        lock(&self.0.camera).registry.register(handler)
    }

    /// Serves everyone who connects, until it is dropped, loses its socket, or
    /// [`Fault::Deployed`] kills it.
    pub async fn serve(&self, listener: Listener) -> Result<()> {
        let mut crash = self.0.crash.subscribe();
        tokio::select! {
            error = server::serve(listener, self.session()) => return Err(error),
            _ = crash.wait_for(Option::is_some) => {}
        }
        let cause = self.0.crash.borrow().clone().unwrap_or_default();
        Err(Error::LinkLost(format!("the simulator died of {cause}, as apertus's daemon would")))
    }

    /// A way to this camera that needs no socket file.
    pub fn connect(&self) -> Endpoint {
        let session = self.session();
        Endpoint(Arc::new(move || {
            let (near, far) =
                socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None)?;
            rustix::io::ioctl_fionbio(&near, true)?;
            server::spawn(far, session.clone())?;
            Ok(near)
        }))
    }

    /// How many requests have come so far.
    pub fn requests(&self) -> u32 {
        lock(&self.0.camera).requests
    }

    fn session(&self) -> Session {
        let shared = self.0.clone();
        Arc::new(move |peer| {
            if let Err(Crash(cause)) = shared.serve_client(peer) {
                shared.crash.send_replace(Some(cause));
            }
        })
    }
}

impl Shared {
    fn serve_client(&self, peer: &mut Peer) -> Result<(), Crash> {
        let _only_client = self.config.is_apertus().then(|| lock(&self.client_slot));
        if let Some(deployed) = &mut lock(&self.camera).deployed {
            deployed.connections = deployed.connections.saturating_add(1);
        }
        while let Some(packet) = peer.receive().filter(|_| self.crash.borrow().is_none()) {
            let (number, reply) = lock(&self.camera).answer(packet)?;
            let sent = match reply {
                _ if self.config.has(Fault::Disconnect(number)) => break,
                _ if self.config.has(Fault::Stall(number)) => Ok(()),
                Some(reply) if self.config.has(Fault::Corrupt(number)) => peer.send(&reply[..20]),
                Some(reply) => peer.send(&reply),
                None => Ok(()),
            };
            if sent.is_err() {
                break;
            }
        }
        Ok(())
    }
}

impl Camera {
    /// The request's number, and the packet that answers it.
    fn answer(&mut self, packet: &[u8]) -> Result<(u32, Option<Vec<u8>>), Crash> {
        self.requests = self.requests.saturating_add(1);
        let reply = match (modules::parse(packet), &mut self.deployed) {
            (Ok(request), Some(deployed)) => deployed.answer(&mut self.registry, request)?,
            (Err(why), Some(_)) => return Err(Crash(format!("a malformed request ({why})"))),
            (Ok(request), None) => {
                Some(modules::encode(modules::answer(&mut self.registry, request)))
            }
            (Err(why), None) => Some(modules::malformed(&why).encode()),
        };
        Ok((self.requests, reply))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Sticky(Memory);

impl Registers for Sticky {
    fn read(&self, index: u8) -> u16 {
        self.0.read(index)
    }

    fn write(&mut self, index: u8, value: u16) {
        let old = self.0.read(index);
        self.0.write(index, old | value);
    }
}
