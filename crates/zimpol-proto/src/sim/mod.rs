//! A simulated camera that speaks the real bytes.
//!
//! ```
//! use std::time::Duration;
//! use zimpol_proto::sim::{Config, Simulator};
//! use zimpol_proto::{Client, params};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> zimpol_proto::Result<()> {
//! let simulator = Simulator::new(Config::default());
//! let mut camera = Client::new(simulator.connect(), Duration::from_secs(2));
//! assert_eq!(camera.set(params::IT, 1.5001).await?, 1.5);
//! # Ok(())
//! # }
//! ```

mod camera;
mod config;
mod cooler;
mod irsol;
mod sensor;
mod session;

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::io::{AsyncRead, AsyncWrite, DuplexStream};
use tokio::net::TcpListener;
use tokio::sync::watch;

pub use camsim::{Scene, World};

use self::camera::Camera;
pub use self::config::{Config, Dialect, Fault, Pattern};
use self::session::Session;

/// One camera, for any number of connections. A clone is the same camera.
#[derive(Debug, Clone)]
pub struct Simulator(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    config: Config,
    camera: Mutex<Camera>,
    /// Wakes every session when one of them has stopped, restarted or halted the camera.
    power: watch::Sender<Power>,
    irsol: irsol::Common,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Power {
    On { boots: u32 },
    Halted,
}

impl Shared {
    fn camera(&self) -> MutexGuard<'_, Camera> {
        self.camera.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Simulator {
    /// A camera that has just been switched on: warm, idle, in sequence mode 32.
    pub fn new(config: Config) -> Self {
        let camera = Mutex::new(Camera::new(&config));
        let power = watch::Sender::new(Power::On { boots: 0 });
        Self(Arc::new(Shared { config, camera, power, irsol: irsol::Common::new() }))
    }

    /// Serves everyone who connects, until one of them halts the camera.
    pub async fn serve(&self, listener: TcpListener) -> io::Result<()> {
        let mut power = self.0.power.subscribe();
        loop {
            let (stream, _) = tokio::select! {
                accepted = listener.accept() => accepted?,
                _ = power.wait_for(|&power| power == Power::Halted) => return Ok(()),
            };
            // It fails only for a client that has already gone.
            stream.set_nodelay(true).ok();
            self.attach(stream);
        }
    }

    /// A connection in memory, served by a task on the current tokio runtime.
    pub fn connect(&self) -> DuplexStream {
        let (near, far) = tokio::io::duplex(256 * 1024);
        self.attach(far);
        near
    }

    /// Serves one connection over any stream, in a task on the current tokio runtime.
    pub fn attach(&self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) {
        if self.0.config.dialect == Dialect::Irsol {
            tokio::spawn(irsol::serve(self.0.clone(), stream));
        } else {
            tokio::spawn(Session::new(self.0.clone(), stream).run());
        }
    }
}
