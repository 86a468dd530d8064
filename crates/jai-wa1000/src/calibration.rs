//! The kinds of calibration, and how one can end.

use std::fmt;

/// A correction that the camera can measure. The result replaces the user's data for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Calibration {
    /// Flat shading, on an evenly lit target.
    Shading,
    /// Flat shading that also brings sensor 2 to sensor 1's level. Only for sensor 2.
    MatchedShading,
    /// Each pixel's gain, on an evenly lit target.
    Gain,
    /// Each pixel's black, with the lens capped.
    Black,
}

impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Shading | Self::MatchedShading => "shading",
            Self::Gain => "gain",
            Self::Black => "black",
        })
    }
}

/// How the last calibration ended.
///
/// Parses from the camera's number, or from the name given with each variant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// `unfinished`
    Unfinished = 0,
    /// `succeeded`
    Succeeded = 1,
    /// `too-bright`
    TooBright = 2,
    /// `too-dark`
    TooDark = 3,
    /// `timeout`
    Timeout = 4,
}

impl Verdict {
    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::Unfinished => "it has not finished",
            Self::Succeeded => "it succeeded",
            Self::TooBright => "the image was too bright",
            Self::TooDark => "the image was too dark",
            Self::Timeout => "the camera reported a timeout",
        }
    }
}
