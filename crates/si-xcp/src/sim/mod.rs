//! A simulated camera that speaks the real bytes, on a serial line or over HTTP.
//!
//! ```
//! use std::time::Duration;
//! use si_xcp::sim::{Config, Simulator};
//! use si_xcp::{Client, names};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> si_xcp::Result<()> {
//! let simulator = Simulator::new(Config::default());
//! let mut camera = Client::new(simulator.connect(), Duration::from_secs(2));
//! assert_eq!(camera.write(names::EXPOSURE_TIME, 1.500_001).await?, 1.5);
//! # Ok(())
//! # }
//! ```

mod acquisition;
mod camera;
mod config;
mod discovery;
mod http;
mod serial;
mod shot;
mod store;

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use camcore::link::Link;
use camcore::sim::Port;
use tokio::net::{TcpListener, UdpSocket};

pub use camsim::{Scene, World};

use self::camera::Camera;
pub use self::config::{Config, Fault};
use crate::client::protocol::Protocol;
use crate::client::protocol::http::Server;
use crate::{Client, DEFAULT_BAUD};

/// One camera, for any number of connections. A clone is the same camera.
#[derive(Debug, Clone)]
pub struct Simulator(Arc<Mutex<Camera>>);

impl Simulator {
    /// A camera that has just been switched on: warm and idle, with a mode stored at 0.
    pub fn new(config: Config) -> Self {
        Self(Arc::new(Mutex::new(Camera::new(config))))
    }

    fn camera(&self) -> MutexGuard<'_, Camera> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Cuts the power for a moment, after which the camera is a new one with `config`.
    pub fn restart(&self, config: Config) {
        *self.camera() = Camera::new(config);
    }

    /// Serves a serial line until that fails.
    pub async fn serve(&self, port: Port) -> io::Result<()> {
        serial::serve(self, port).await
    }

    /// Serves HTTP to everyone who connects, each in a task on the current tokio runtime.
    pub async fn serve_http(&self, listener: TcpListener) -> io::Result<()> {
        loop {
            tokio::spawn(http::serve(self.clone(), listener.accept().await?.0));
        }
    }

    /// Answers each search that reaches `socket`, as a camera server does, until that fails.
    pub async fn serve_discovery(&self, socket: UdpSocket) -> io::Result<()> {
        let name = format!("SIController-{}", self.camera().serial_number());
        discovery::serve(socket, name).await
    }

    /// A serial line in memory, served by a task on the current tokio runtime.
    pub fn connect(&self) -> Link {
        let (port, link) = Port::in_memory(DEFAULT_BAUD);
        let simulator = self.clone();
        tokio::spawn(async move { simulator.serve(port).await });
        link
    }

    /// A client that speaks HTTP with this camera in memory, and so gets frames.
    pub fn http_client(&self, timeout: Duration) -> Client {
        self.http_client_through(timeout, |link| link)
    }

    /// As [`http_client`](Self::http_client), with each connection passed through `relay`, which
    /// may watch or disturb it.
    pub fn http_client_through(
        &self,
        timeout: Duration,
        relay: impl Fn(Link) -> Link + Send + Sync + 'static,
    ) -> Client {
        let simulator = self.clone();
        let connect = move || relay(simulator.connect_http());
        Client::over(Protocol::over_http(Server::Simulated(Arc::new(connect)), timeout))
    }

    fn connect_http(&self) -> Link {
        let (near, far) = tokio::io::duplex(256 * 1024);
        tokio::spawn(http::serve(self.clone(), far));
        Link::from_stream(near)
    }
}
