//! A driver for Spectral Instruments cameras that speak XCP, over a serial line or HTTP.
//!
//! Such a camera describes its settings, status and commands in XML files, so no model is built in.
//!
//! - [`wire`] turns requests, file transfers and images into bytes and back.
//! - [`xml`] reads the files. Each record is an [`Item`], which converts its own values.
//! - [`names`] and [`Command`] declare the names that mean the same on every camera.
//! - [`Client`] is the typed async API. HTTP needs the cargo feature `http`, as does `discover`,
//!   which finds camera servers on the network.
//! - [`imaging`] takes frames and cools in the same way as on other cameras.
//! - `sim`, with the cargo feature of that name, is a camera to try it all on.
//!
//! ```no_run
//! use si_xcp::imaging::{self, Request};
//! use si_xcp::{Client, HTTP_TIMEOUT, Scale, names};
//!
//! # async fn observe() -> Result<(), Box<dyn std::error::Error>> {
//! let mut camera = Client::connect("http://ccd.example", HTTP_TIMEOUT).await?;
//! println!("sensor at {:?} °C", camera.read(names::CCD_TEMP.at(0)).await?);
//! camera.set("Acquisition mode", "video", Scale::Physical).await?;
//!
//! let frame = imaging::expose(&mut camera, &Request::new(1.5)).await?;
//! println!("{:?}", frame.image);
//! camera.close().await?;
//! # Ok(())
//! # }
//! ```

mod client;
mod command;
#[cfg(feature = "http")]
mod discovery;
mod error;
mod item;
mod layout;
pub mod names;
mod record;
#[cfg(feature = "sim")]
pub mod sim;
pub mod wire;
pub mod xml;

pub use camcore::link::{Link, OpenError};
pub use camcore::text::BadValue;
pub use camcore::{ByteOrder, Classified, FailureClass, Finding, Image, imaging};
pub use client::{Assignment, Client, Cooling, Exposure, Frame, Options, Plan, Progress, Setup};
pub use command::Command;
#[cfg(feature = "http")]
pub use discovery::{discover, discover_at};
pub use error::{Error, Result};
pub use item::{Choice, Flag, Item, Scale, UnitType, Value};
pub use layout::{Ccd, Layout, Limits};
pub use record::{ExposureDetails, Record};

/// A timeout that suits HTTP. A camera server may take five seconds over a request.
pub const HTTP_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(7);
/// The rate at which most cameras talk.
pub const DEFAULT_BAUD: u32 = 460_800;
/// The rates that are known to be in use, in the order in which they are tried.
pub const BAUD_RATES: &[u32] =
    &[DEFAULT_BAUD, 921_600, 250_000, 230_400, 115_200, 57_600, 38_400, 19_200];
