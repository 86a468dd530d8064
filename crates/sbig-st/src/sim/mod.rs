//! A simulated camera that speaks the real bytes.
//!
//! ```
//! use std::time::Duration;
//! use sbig_st::sim::{Config, Simulator};
//! use sbig_st::{Client, Model};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> sbig_st::Result<()> {
//! let simulator = Simulator::new(Config::default());
//! let camera = Client::new(simulator.connect(), Duration::from_secs(2)).await?;
//! assert_eq!(camera.identity().model, Model::St6);
//! # camera.close().await
//! # }
//! ```

mod buffers;
mod camera;
mod config;
mod cooler;
mod firmware;
mod head;
mod sensor;
mod session;

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use camcore::link::Link;
use camcore::sim::Port;

pub use camsim::{Scene, World};

use self::camera::Camera;
pub use self::config::{Config, Fault, Pattern};
use self::session::Session;
use crate::commands::{Buffer, Spec};

/// One camera, which keeps its state from one host to the next. A clone is the same camera.
#[derive(Debug, Clone)]
pub struct Simulator(Arc<Mutex<Camera>>);

impl Simulator {
    /// A camera that has just been switched on. Its AUX port is wired back to itself.
    pub fn new(config: Config) -> Self {
        Self(Arc::new(Mutex::new(Camera::new(config))))
    }

    fn camera(&self) -> MutexGuard<'_, Camera> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Serves on a port, at the camera's own rate, until the port fails.
    pub async fn serve(&self, port: Port) -> io::Result<()> {
        Session::new(self.clone(), port).run().await
    }

    /// A line in memory, with the host at 9600 baud, served by a task on the current tokio runtime.
    pub fn connect(&self) -> Link {
        let (port, link) = Port::in_memory(crate::POWER_UP_BAUD);
        let simulator = self.clone();
        tokio::spawn(async move { simulator.serve(port).await });
        link
    }

    /// The camera's present rate.
    pub fn baud(&self) -> u32 {
        self.camera().baud
    }

    /// A buffer's pixels, line by line.
    pub fn buffer(&self, buffer: Buffer) -> Vec<u32> {
        self.camera().buffers.pixels(buffer).into()
    }

    /// How many lines were fetched while the camera digitized. Each leaves a bright row in that frame.
    pub fn lines_during_readout(&self) -> u32 {
        self.camera().lines_during_readout
    }

    /// How often the camera has accepted this command.
    pub fn count(&self, command: Spec) -> u32 {
        self.camera().counts.get(&command.id).copied().unwrap_or_default()
    }
}
