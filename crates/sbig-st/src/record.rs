//! An SBIG's part of the [`Record`].
//!
//! With the cargo feature `serde`, the fields' names are a stored format. A field that is added
//! needs a default.

use std::time::SystemTime;

use camcore::imaging;

/// What this host has done to an SBIG. See [`Recorded`](imaging::Recorded).
pub type Record = imaging::Record<ExposureDetails, RecordedState>;

pub(crate) type Journal = imaging::Journal<ExposureDetails, RecordedState>;
pub(crate) type RecordedExposure = imaging::RecordedExposure<ExposureDetails>;

/// The baud rate and the relays that have to be put back, and the head offset.
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct RecordedState {
    pub(crate) baud: Option<ChangedBaud>,
    pub(crate) relays: Option<ClosedRelays>,
    pub(crate) head_offset: Option<u8>,
}

impl RecordedState {
    /// The ST-6's head offset, once a search has found it.
    pub fn head_offset(&self) -> Option<u8> {
        self.head_offset
    }
}

#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct ChangedBaud {
    pub found: u32,
    /// Each rate that was asked for since, the latest last. A change may or may not have held.
    pub set: Vec<u32>,
}

/// When each relay opens by itself.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct ClosedRelays {
    pub x_plus: Option<SystemTime>,
    pub x_minus: Option<SystemTime>,
    pub y_plus: Option<SystemTime>,
    pub y_minus: Option<SystemTime>,
    pub alarm: Option<SystemTime>,
}

/// How a recorded exposure was taken, and the evidence by which its frame is known.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ExposureDetails {
    pub(crate) mode: u16,
    /// The first column and row, the width and the height.
    pub(crate) region: [u16; 4],
    pub(crate) is_dark: bool,
    pub(crate) subtracts_dark: bool,
    pub(crate) keeps_shutter_open: bool,
    /// The text that an `Antiblooming` is parsed from.
    pub(crate) antiblooming: String,
    /// The name of a `Readout`.
    pub(crate) readout: String,
    pub(crate) head_offset: Option<u16>,
    pub(crate) is_open_ended: bool,
    pub(crate) cooling: RecordedCooling,
    pub(crate) is_unsure: bool,
    /// From before the exposure until it is read out, and then from after it.
    pub(crate) indicators: RecordedIndicators,
}

/// The cooling at the start of an exposure, for its header.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct RecordedCooling {
    pub sensor: Option<f64>,
    pub set_point: Option<f64>,
    pub drive: u16,
    pub brownout: bool,
}

/// What a readout or a restart would change.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct RecordedIndicators {
    /// In the thermistor's counts, while the regulation is on.
    pub set_point: Option<u16>,
    /// Its value, column and row.
    pub peak: [u16; 3],
    pub last_pixels: Vec<u16>,
    pub middle_pixels: Vec<u16>,
}
