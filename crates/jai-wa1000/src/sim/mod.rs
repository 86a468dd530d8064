//! A simulated camera that speaks the real bytes.
//!
//! ```
//! use std::time::Duration;
//! use jai_wa1000::Client;
//! use jai_wa1000::commands::{LINE_RATE, Sensor};
//! use jai_wa1000::sim::{Config, Simulator};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> jai_wa1000::Result<()> {
//! let simulator = Simulator::new(Config::default());
//! let mut camera = Client::new(simulator.connect(), Duration::from_secs(2)).await?;
//! assert_eq!(camera.set(LINE_RATE.of(Sensor::Two), 2000).await?, 2000);
//! # Ok(())
//! # }
//! ```

mod actions;
mod camera;
mod config;
mod memory;
mod requests;
mod session;

use std::io;
use std::sync::Arc;

use camcore::link::Link;
pub use camcore::sim::Port;
use tokio::sync::Mutex;

use self::camera::Camera;
pub use self::config::{Config, Dialect, Fault};
use crate::DEFAULT_BAUD;

/// One camera, which serves one port after another. A clone is the same camera.
#[derive(Debug, Clone)]
pub struct Simulator(Arc<Mutex<Camera>>);

impl Simulator {
    /// A camera with its factory settings.
    pub fn new(config: Config) -> Self {
        Self(Arc::new(Mutex::new(Camera::new(config))))
    }

    /// Serves a port until it fails, which a line in memory does once its host has gone.
    pub async fn serve(&self, port: Port) -> io::Result<()> {
        session::run(&mut *self.0.lock().await, port).await
    }

    /// A line in memory, served by a task on the current tokio runtime once any earlier is dropped.
    pub fn connect(&self) -> Link {
        let (port, link) = Port::in_memory(DEFAULT_BAUD);
        let simulator = self.clone();
        tokio::spawn(async move { simulator.serve(port).await });
        link
    }
}
