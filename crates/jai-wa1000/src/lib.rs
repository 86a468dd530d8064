#![doc = include_str!("../README.md")]
//!
//! - [`wire`] turns requests and replies into lines and back.
//! - [`commands`] declares the camera's commands.
//! - [`Client`] is the typed async API, with the deadlines and procedures.
//! - `sim`, with the cargo feature of that name, is a camera to try it all on.

mod calibration;
mod client;
pub mod commands;
mod error;
#[cfg(feature = "sim")]
pub mod sim;
pub mod wire;

pub use calibration::Calibration;
pub use camcore::link::{Link, OpenError};
pub use camcore::{Classified, FailureClass, Finding};
pub use client::{Auto, Client, Plan};
pub use commands::assignment::{Assignment, Reference, Value};
pub use error::{Error, Result};
pub use wire::Refusal;

/// The rate at which the camera starts.
pub const DEFAULT_BAUD: u32 = 9600;
/// The rates that the camera can use, from the slowest.
pub const BAUD_RATES: [u32; 5] = [9600, 19_200, 38_400, 57_600, 115_200];
/// One clock, the unit of line period and exposure, in seconds.
pub const CLOCK: f64 = 149.9e-9;
