//! A driver for SBIG's ST-4X, ST-5 and ST-6 cameras, which speak packets on a serial line.
//!
//! - [`wire`] turns packets and pixels into bytes and back.
//! - [`commands`] declares the 39 commands, and [`settings`] the values that have names.
//! - [`Client`] is the typed async API, with the deadlines and procedures.
//! - [`imaging`] takes frames and cools in the same way as on other cameras.
//! - [`Record`] carries what has been done to a camera from one client to the next.
//! - `sim`, with the cargo feature of that name, is a camera to try it all on.
//!
//! ```no_run
//! use std::time::Duration;
//! use sbig_st::Client;
//! use sbig_st::imaging::{self, Request};
//!
//! # async fn observe() -> Result<(), Box<dyn std::error::Error>> {
//! let mut camera = Client::connect("/dev/ttyUSB0", Duration::from_secs(2)).await?;
//! let frame = imaging::expose(&mut camera, &Request::new(30.0)).await?;
//! println!("{:?} at {:?} °C", frame.image, frame.header.get("CCD-TEMP"));
//! camera.close().await?;
//! # Ok(())
//! # }
//! ```

mod client;
pub mod commands;
mod error;
mod identity;
mod mode;
mod record;
pub mod settings;
#[cfg(feature = "sim")]
pub mod sim;
mod thermistor;
pub mod wire;

pub use camcore::link::{Link, OpenError};
pub use camcore::{ByteOrder, Classified, FailureClass, Finding, Image, imaging};
pub use client::{
    Antiblooming, Client, Exposure, Focus, Frame, Guide, Options, Parity, Plan, Progress, Readout,
    Thermal,
};
pub use error::{Error, Result};
pub use identity::{Identity, Model, Version};
pub use mode::{Mode, Region, Window};
pub use record::{ExposureDetails, Record, RecordedState};

/// The rate at which a camera starts, and to which it falls back.
pub const POWER_UP_BAUD: u32 = 9600;
/// [`POWER_UP_BAUD`], under the name that the other serial drivers use.
pub const DEFAULT_BAUD: u32 = POWER_UP_BAUD;
/// The rates that the driver sets, and so those at which it looks for a camera. Fastest first.
pub const BAUD_RATES: &[u32] = &[115_200, 57_600, 38_400, 19_200, 9600, 4800, 2400, 1200];
/// The set point, in °C, to warm the sensor to before switching off.
pub const AMBIENT: f64 = 20.0;
