//! Saves a camera's frames as files, whole and never in place of another.
//!
//! ```
//! use camfile::{Frame, FrameKind, Image};
//!
//! # let folder = tempfile::tempdir()?;
//! let frame = Frame::new(FrameKind::Light, Image::from_pixels(2, 1, &[0, 65535]));
//! let path = camfile::save(&folder, &frame)?;
//! assert!(std::fs::read(path)?.starts_with(b"SIMPLE  ="));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Saver`] takes a series, with [`Options`] for the format, the names and the header. A [`Summer`]
//! adds its frames up first. All calls block, so an async program makes them on a thread of its own.

// The header is of use only to an encoder.
#![cfg_attr(not(feature = "fits"), allow(dead_code))]

mod cards;
mod error;
#[cfg(feature = "fits")]
mod fits;
mod folder;
mod names;
#[cfg(feature = "png")]
mod preview;
mod rules;
mod saver;
mod statistics;
mod sum;
mod system;
#[cfg(feature = "tiff")]
mod tiff;
mod user_cards;

pub use camcore::imaging::{Frame, FrameKind, Keyword, Value};
pub use camcore::{Classified, FailureClass, Image};

pub use self::cards::{date_obs, printable};
pub use self::error::{Error, Result};
#[cfg(feature = "fits")]
pub use self::fits::FitsFile;
pub use self::names::{StartNumber, Template};
#[cfg(feature = "png")]
pub use self::preview::Stretch;
pub use self::saver::{Format, Options, Saver, check_path, save};
pub use self::statistics::Statistics;
pub use self::sum::{Sum, Summer};
pub use self::user_cards::UserCard;
