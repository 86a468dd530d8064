//! Where a camera is.

use std::time::Duration;

use camcore::link::{Link, OpenError};

use crate::base::console::Console;
use crate::base::failure::{Failure, Result};

/// Which camera to talk to, how long to wait for it, and where its warnings go.
#[derive(Clone)]
pub struct Target {
    pub place: Place,
    pub timeout: Duration,
    /// Whether the options or the config gave that. If not, a slow link may take a longer one.
    pub is_timeout_chosen: bool,
    /// How long to wait for a serial port that another program holds.
    pub wait_port: Duration,
    pub console: Console,
}

#[derive(Debug, Clone)]
pub enum Place {
    Address(String),
    Simulator,
    /// No address was given, which only matters once one is needed.
    Unknown {
        variable: String,
    },
}

impl Target {
    /// The address to connect to, or `None` for the built-in simulator.
    pub fn address(&self) -> Result<Option<&str>> {
        match &self.place {
            Place::Address(address) => Ok(Some(address)),
            Place::Simulator => Ok(None),
            Place::Unknown { variable } => Err(Failure::usage("no address for this camera")
                .advise(format!("give -d ADDRESS or set {variable}; --sim needs no camera"))),
        }
    }

    /// Opens a serial device at `baud`, or a terminal server.
    pub async fn open_serial(&self, address: &str, baud: u32) -> Result<Link> {
        let give_up = camcore::deadline::after(self.wait_port);
        loop {
            match Link::serial(address, baud, self.timeout).await {
                Err(OpenError::Busy) if tokio::time::Instant::now() < give_up => {
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
                Err(busy @ OpenError::Busy) => {
                    return Err(Failure::from(busy).advise("wait for it with --wait-port TIME"));
                }
                Err(missing @ OpenError::Unreachable(_)) if !address.contains('/') => {
                    return Err(Failure::from(missing).advise(
                        "give a device by its path, as `camctl ports` shows it, a host as \
                         tcp://host:port, or a camera in the config as @NAME",
                    ));
                }
                opened => return Ok(opened?),
            }
        }
    }
}
