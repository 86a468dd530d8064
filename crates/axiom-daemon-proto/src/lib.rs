//! A driver for the apertus AXIOM Beta, whose control daemon speaks FlatBuffers on a Unix socket.
//!
//! - [`wire`] turns messages into packets and back.
//! - [`settings`] declares the sensor's gains, exposure and register fields.
//! - [`Client`] is the typed async API. It works with apertus's daemon and with this crate's.
//! - `daemon`, `web` and `sim`, each with the cargo feature of that name, are the daemon for the
//!   camera, the WebSocket bridge with its page, and a camera to try it all on.
//!
//! ```no_run
//! use std::time::Duration;
//! use axiom_daemon_proto::{Client, DEFAULT_SOCKET, settings};
//!
//! # async fn adjust() -> axiom_daemon_proto::Result<()> {
//! let mut camera = Client::connect(DEFAULT_SOCKET, Duration::from_secs(2)).await?;
//! camera.set(&settings::ANALOG_GAIN, "2").await?;
//! let taken = camera.set(&settings::EXPOSURE, 0.02).await?;
//! println!("the nearest exposure is {taken} s");
//! # Ok(())
//! # }
//! ```

mod client;
#[cfg(feature = "daemon")]
pub mod daemon;
mod error;
pub mod settings;
#[cfg(feature = "sim")]
pub mod sim;
mod socket;
#[cfg(feature = "web")]
pub mod web;
pub mod wire;

pub use camcore::link::OpenError;
pub use camcore::text::BadValue;
pub use camcore::{Classified, FailureClass, Finding};
pub use client::{Client, DaemonKind, Endpoint, Unfinished, Words};
pub use error::{Error, Result};

/// Where apertus's daemon listens, and where its DaemonCLI and WSServer look for it.
pub const DEFAULT_SOCKET: &str = "/tmp/axiom_daemon.uds";
/// The image sensor whose registers [`settings`] describes.
pub const SENSOR: &str = "CMV12000";
