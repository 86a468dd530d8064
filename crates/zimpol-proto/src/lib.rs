//! A driver for ZIMPOL polarimeter cameras, which speak a text protocol over TCP.
//!
//! - [`wire`] turns messages into bytes and back.
//! - [`params`] declares the camera's parameters.
//! - [`Client`] is the typed async API, with the deadlines and procedures.
//! - [`imaging`] takes frames and cools in the same way as on other cameras.
//! - `sim`, with the cargo feature of that name, is a camera to try it all on.
//!
//! ```no_run
//! use std::time::Duration;
//! use zimpol_proto::Client;
//! use zimpol_proto::imaging::{self, Request};
//!
//! # async fn observe() -> Result<(), Box<dyn std::error::Error>> {
//! let mut camera = Client::connect("localhost:15000", Duration::from_secs(2)).await?;
//! let frame = imaging::expose(&mut camera, &Request::new(0.5)).await?;
//! println!("{:?} at {:?} °C", frame.image, frame.header.get("CCD-TEMP"));
//! camera.close().await;
//! # Ok(())
//! # }
//! ```
//!
//! [`Client::acquire`] gives a series as a stream, with the modulator phase of each frame. Each
//! converts into the frame that the crate `camfile` saves:
//!
//! ```no_run
//! use zimpol_proto::{Client, Plan};
//!
//! # async fn measure(camera: &mut Client) -> Result<(), Box<dyn std::error::Error>> {
//! let mut series = camera.acquire(Plan::series(10).exposure(0.5)).await?;
//! while let Some(frame) = series.next().await {
//!     let frame = frame?;
//!     println!("frame {} at phase {:?}: {:?}", frame.number, frame.phase, frame.image());
//!     camfile::save("frames", &frame.into())?;
//! }
//! # Ok(())
//! # }
//! ```

mod client;
mod error;
pub mod params;
#[cfg(feature = "sim")]
pub mod sim;
pub mod wire;

pub use camcore::link::{Link, OpenError};
pub use camcore::{ByteOrder, Classified, FailureClass, Finding, Image, imaging};
pub use client::{Client, Event, Events, Frame, Options, Plan, Series, Server, Setup, Thermal};
pub use error::{Error, Result};

/// What this host has done to the camera. See [`Recorded`](imaging::Recorded).
pub type Record = imaging::Record;

/// The port on which cameras usually listen.
pub const DEFAULT_PORT: u16 = 15000;
/// The set point, in °C, to warm the sensor to before a shutdown.
pub const AMBIENT: f64 = 20.0;
