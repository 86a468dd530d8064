//! What a client asks of one exposure.

use camcore::imaging::{Binning, FrameKind, Header, Subframe};

/// One exposure, in the terms of the [`Sensor`](crate::Sensor). Start from [`new`](Self::new).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Its length. A bias ignores this.
    pub seconds: f64,
    /// What the frame is for.
    pub kind: FrameKind,
    /// One of the sensor's [`binnings`](crate::Sensor::binnings).
    pub binning: Binning,
    /// A part of the sensor, in binned pixels. `None` is all of it.
    pub subframe: Option<Subframe>,
    /// A place among the sensor's [`readout_modes`](crate::Sensor::readout_modes).
    pub readout_mode: usize,
    /// What the client adds to the frame's header, such as where the telescope points.
    pub header: Header,
    /// The level of antiblooming, in the camera's own words, if the client has chosen one.
    pub antiblooming: Option<String>,
    /// The offset of the camera's head, if the client has chosen one.
    pub head_offset: Option<u8>,
}

impl Settings {
    /// A whole light frame of so many seconds, without binning.
    pub fn new(seconds: f64) -> Self {
        Self {
            seconds,
            kind: FrameKind::Light,
            binning: Binning::NONE,
            subframe: None,
            readout_mode: 0,
            header: Header::default(),
            antiblooming: None,
            head_offset: None,
        }
    }
}
