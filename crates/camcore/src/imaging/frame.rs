//! A frame, with all that is known about it.

use std::time::{Duration, SystemTime};

use bytes::Bytes;

use super::{FrameKind, Header};
use crate::Image;

/// Pixels and their metadata. What is unknown is `None`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Frame {
    /// The camera's counts. `None` if they went to a frame grabber, or are not one 16-bit plane.
    pub image: Option<Image>,
    /// The frame in the camera's own file format, if it has one.
    pub raw: Option<RawFile>,
    /// What it is for.
    pub kind: Option<FrameKind>,
    /// When the exposure began, by the host's clock.
    pub started: Option<SystemTime>,
    /// How far `started` may be off, if that is more than usual for this camera.
    pub time_error: Option<Duration>,
    /// The length of the exposure.
    pub seconds: Option<f64>,
    /// The highest count that a pixel can have.
    pub full_scale: u16,
    /// Whether it is one of a pair, taken at two phases of a modulator. Its
    /// [`SEQSTATE`](super::keywords::SEQSTATE) says which.
    pub is_paired: bool,
    /// All else that the camera said about it.
    pub header: Header,
}

impl Frame {
    /// A frame of which nothing else is known yet.
    pub fn new(kind: impl Into<Option<FrameKind>>, image: impl Into<Option<Image>>) -> Self {
        Self {
            image: image.into(),
            raw: None,
            kind: kind.into(),
            started: None,
            time_error: None,
            seconds: None,
            full_scale: u16::MAX,
            is_paired: false,
            header: Header::default(),
        }
    }
}

/// A finished file in a camera's own format.
#[derive(Clone)]
pub struct RawFile {
    /// Its extension, without the point.
    pub extension: &'static str,
    /// Its bytes, in pieces that may be shared with the image.
    pub pieces: Vec<Bytes>,
}

impl std::fmt::Debug for RawFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "RawFile({})", self.extension)
    }
}
