//! What to take.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::{Error, Result, Value};

/// How long a lost link is tried again, once the frame is due.
pub const GRACE: Duration = Duration::from_secs(60);

/// A series of equal exposures. Start from [`new`](Self::new) or `default()`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// Each exposure. `None` keeps the camera's own setting, if it has one. A bias ignores this.
    pub seconds: Option<f64>,
    /// What the frames are for.
    pub kind: FrameKind,
    /// The number of frames.
    pub count: u32,
    /// The least time from the start of one exposure to the start of the next.
    pub interval: Duration,
    /// A part of the sensor. `None` is all that the camera is set to read.
    pub subframe: Option<Subframe>,
    /// `None` is the binning that the camera is set to.
    pub binning: Option<Binning>,
    /// In place of [`GRACE`].
    pub grace: Option<Duration>,
    /// What the caller will add to each frame's header. A driver only keeps these in its
    /// [`Record`](super::Record), for whoever [resumes](super::Series::resume) the exposure.
    pub cards: Vec<(String, Value)>,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            seconds: None,
            kind: FrameKind::Light,
            count: 1,
            interval: Duration::ZERO,
            subframe: None,
            binning: None,
            grace: None,
            cards: Vec::new(),
        }
    }
}

impl Request {
    /// One light frame of so many seconds.
    pub fn new(seconds: f64) -> Self {
        Self { seconds: Some(seconds), ..Self::default() }
    }

    /// The exposure to give a camera whose `shortest` one is known.
    pub fn seconds_given(&self, shortest: f64) -> Option<f64> {
        if self.kind == FrameKind::Bias { Some(shortest) } else { self.seconds }
    }
}

/// What a frame is for. Parses from its [name](Self::name).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum FrameKind {
    /// The object.
    Light,
    /// The sensor's own signal, with the shutter closed.
    Dark,
    /// The same in the shortest exposure.
    Bias,
    /// An evenly lit field.
    Flat,
}

impl FrameKind {
    /// `light`, `dark`, `bias` or `flat`.
    pub fn name(self) -> &'static str {
        ["light", "dark", "bias", "flat"][self as usize]
    }

    /// Whether light must be kept from the sensor.
    pub fn needs_darkness(self) -> bool {
        matches!(self, Self::Dark | Self::Bias)
    }
}

impl FromStr for FrameKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut all = [Self::Light, Self::Dark, Self::Bias, Self::Flat].into_iter();
        all.find(|kind| kind.name().eq_ignore_ascii_case(text))
            .ok_or_else(|| Error::invalid(format!("{text:?} is none of light, dark, bias, flat")))
    }
}

/// A box of pixels, counted after binning. Parses from `X,Y,W,H`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Subframe {
    /// The first column, from 0.
    pub x: u32,
    /// The first row, from 0.
    pub y: u32,
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
}

impl FromStr for Subframe {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match numbers(text, &[','])[..] {
            [x, y, width @ 1..=u32::MAX, height @ 1..=u32::MAX] => Ok(Self { x, y, width, height }),
            _ => Err(Error::invalid(format!(
                "{text:?} is not X,Y,W,H: whole numbers, with W and H from 1"
            ))),
        }
    }
}

impl fmt::Display for Subframe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{},{}", self.x, self.y, self.width, self.height)
    }
}

/// How many of the sensor's pixels make one of the frame. Parses from `N` or `XxY`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Binning {
    /// Columns.
    pub x: u32,
    /// Rows.
    pub y: u32,
}

impl Binning {
    /// Each pixel by itself.
    pub const NONE: Self = Self { x: 1, y: 1 };

    /// Refuses a binning that is not `offered`, and names those.
    pub fn require_among(self, offered: &[Self]) -> Result<()> {
        if offered.contains(&self) {
            return Ok(());
        }
        let offered: Vec<_> = offered.iter().map(Self::to_string).collect();
        Err(Error::invalid(format!(
            "the camera cannot bin {self}: it offers {}",
            offered.join(", ")
        )))
    }
}

impl FromStr for Binning {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match numbers(text, &['x', 'X', '×'])[..] {
            [x] if x > 0 => Ok(Self { x, y: x }),
            [x, y] if x > 0 && y > 0 => Ok(Self { x, y }),
            _ => Err(Error::invalid(format!("{text:?} is not a binning, such as 2 or 3x1"))),
        }
    }
}

impl fmt::Display for Binning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.x, self.y)
    }
}

/// The numbers between the separators, or none if any is not one.
fn numbers(text: &str, separators: &[char]) -> Vec<u32> {
    let numbers: Option<_> = text.split(separators).map(|it| it.trim().parse().ok()).collect();
    numbers.unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_binning_is_one_number_or_two() {
        assert_eq!("2".parse(), Ok(Binning { x: 2, y: 2 }));
        assert_eq!("3 X 1".parse(), Ok(Binning { x: 3, y: 1 }));
        for text in ["", "0", "2x0", "2x", "2x2x2", "-1", "1.5", "2,2"] {
            assert!(text.parse::<Binning>().is_err(), "{text:?}");
        }
    }

    #[test]
    fn a_subframe_has_pixels() {
        assert_eq!("0, 1,2,3".parse(), Ok(Subframe { x: 0, y: 1, width: 2, height: 3 }));
        for text in ["0,0,0,1", "0,0,1", "-1,0,1,1", "0,0,1,1,1"] {
            assert!(text.parse::<Subframe>().is_err(), "{text:?}");
        }
    }
}
