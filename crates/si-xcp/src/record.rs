//! A Spectral Instruments camera's part of the [`Record`].
//!
//! With the cargo feature `serde`, the fields' names are a stored format. A field that is added
//! needs a default.

use camcore::imaging;

/// What this host has done to the camera. See [`Recorded`](imaging::Recorded).
///
/// Beside a serial line it has no exposures, since their pixels cannot be fetched.
pub type Record = imaging::Record<ExposureDetails>;

pub(crate) type Journal = imaging::Journal<ExposureDetails>;
pub(crate) type RecordedExposure = imaging::RecordedExposure<ExposureDetails>;

/// What the header of a recorded exposure's file may lack, and the evidence by which it is known.
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ExposureDetails {
    /// The entry of the menu of `ACQUIRE`, if the options chose it.
    pub(crate) entry: Option<String>,
    pub(crate) is_cooling: Option<bool>,
    /// The sensor's, in °C, when the series began.
    pub(crate) temperature: Option<f64>,
    /// The settings of its subframe and binning.
    pub(crate) window: Vec<(String, i64)>,
    /// The frame counter before the exposure until it is read out, and then after it.
    pub(crate) count: Option<u64>,
    /// Whether the camera reported a bad `Result` already before it.
    pub(crate) had_fault: bool,
    /// Of a sample of its pixels, once they have been fetched.
    pub(crate) checksum: Option<u32>,
    pub(crate) is_unsure: bool,
}
