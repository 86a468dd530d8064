//! One image of an acquisition.

use std::time::{Duration, SystemTime};

use camcore::{ByteOrder, Image};

use crate::wire::Block;

/// An image with all that is known about it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Frame {
    /// Its place in the series, from 1.
    pub number: u32,
    /// The camera's own count, `ifn`, if it sent one.
    pub camera_number: Option<i64>,
    /// When the exposure began, estimated on the host's clock.
    pub started: SystemTime,
    /// How far that may be off, if the frame arrived too late to tell within a quarter of a second.
    pub time_error: Option<Duration>,
    /// The exposure in seconds: the frame's own attribute, unless that is missing or is only the
    /// camera's setting rounded to two decimals.
    pub exposure: f64,
    /// `seq_state`: which element of `seq_phase` was in force.
    pub state: Option<i64>,
    /// The value of that element.
    pub phase: Option<i64>,
    /// In sequence mode 32, the frame before had the same state, though it should alternate.
    pub phase_repeated: bool,
    /// The camera had stopped its cooling (`tc_mode=4`) before this frame arrived.
    pub cooling_tripped: bool,
    /// The pixels and attributes, as sent.
    pub block: Block,
}

impl Frame {
    /// The pixels, read as big-endian. `None` if the camera sent other than one plane of `u16`.
    ///
    /// The document does not state the byte order. [`Block::image`] takes either.
    pub fn image(&self) -> Option<Image> {
        self.block.image(ByteOrder::Big)
    }
}
