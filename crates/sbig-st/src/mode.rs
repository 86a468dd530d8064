//! Readout modes, and where their pixels lie in a buffer.

use std::fmt;
use std::str::FromStr;

use crate::commands::{Buffer, ModeInfo, Span};
use crate::error::invalid;
use crate::wire::{Field, from_bcd};
use crate::{Error, Model, Result, Version};

/// A way to read the CCD.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Mode {
    /// As `take_image` takes it.
    pub number: u16,
    /// Its name in the document.
    pub name: Option<&'static str>,
    /// The columns of a whole frame.
    pub width: u16,
    /// The rows of a whole frame.
    pub height: u16,
    /// The sensor's columns and rows in a pixel.
    pub binning: Option<(u16, u16)>,
    /// In electrons a count.
    pub gain: Option<f64>,
    /// A pixel's width and height in µm.
    pub pixel_size: Option<(f64, f64)>,
}

/// Name, size, binning and gain. A mode's number is its place in its table.
type Row = (&'static str, (u16, u16), (u16, u16), f64);

const ST4X: &[Row] = &[("HIGH", (192, 164), (1, 1), 7.2), ("LOW", (96, 82), (2, 2), 14.4)];
const ST5: &[Row] = &[("HIGH", (320, 240), (1, 1), 3.0), ("LOW", (160, 120), (2, 2), 6.0)];
const ST6: &[Row] = &[
    ("", (750, 121), (1, 2), 6.7),
    ("HIGH", (375, 242), (2, 1), 6.7),
    ("MEDIUM", (250, 242), (3, 1), 3.35),
    ("LOW", (250, 121), (3, 2), 3.35),
    ("HI_HRES", (750, 121), (1, 2), 3.35),
    ("SPECT_HI", (750, 30), (1, 8), 3.35),
    ("SPECT_MED", (375, 30), (2, 8), 6.7),
    ("SPECT_LOW", (250, 30), (3, 8), 3.35),
    ("SPECT_X_MED", (375, 1), (2, 242), 6.7),
    ("SPECT_X_HI", (750, 1), (1, 242), 3.35),
];

impl Mode {
    /// The modes that the document gives a model and ROM.
    pub(crate) fn documented(model: Model, rom: Version) -> Vec<Self> {
        let rows = match model {
            Model::St4x => ST4X,
            Model::St5 => ST5,
            Model::St6 if rom < Version::new(2, 0) => &ST6[..2],
            Model::St6 if rom == Version::new(2, 0) || rom == Version::new(3, 0) => &ST6[..5],
            Model::St6 if rom < Version::new(3, 0) => &ST6[..9],
            Model::St6 => ST6,
        };
        let mode = |(&(name, (width, height), binning, gain), number): (&Row, u16)| Self {
            number,
            name: Some(name).filter(|name| !name.is_empty()),
            width,
            height,
            binning: Some(binning),
            gain: Some(gain),
            pixel_size: None,
        };
        rows.iter().zip(0..).map(mode).collect()
    }

    /// What the camera says of a mode, with the name and binning of the documented one of its size.
    pub(crate) fn announced(model: Model, info: &ModeInfo) -> Self {
        let ModeInfo { mode: number, width, height, .. } = *info;
        let known = Self::documented(model, Version::new(3, 1))
            .into_iter()
            .filter(|mode| (mode.width, mode.height) == (width, height))
            .min_by_key(|mode| mode.number != number);
        let real = |bcd| from_bcd(bcd).filter(|&it| it > 0).map(|it| f64::from(it) / 100.0);
        Self {
            number,
            name: known.as_ref().and_then(|mode| mode.name),
            width,
            height,
            binning: known.and_then(|mode| mode.binning),
            gain: real(info.gain.into()),
            pixel_size: real(info.pixel_width).zip(real(info.pixel_height)),
        }
    }

    pub(crate) fn fits(&self, buffer: Region) -> bool {
        let lines_a_row = self.width.div_ceil(buffer.width);
        matches!(lines_a_row, 1 | 2) && (1..=buffer.height / lines_a_row).contains(&self.height)
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number.fmt(f)?;
        self.name.map_or(Ok(()), |name| write!(f, " ({name})"))
    }
}

/// A box of pixels. Parses from `X,Y,W,H`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Region {
    /// The first column, from 0.
    pub x: u16,
    /// The first row, from 0.
    pub y: u16,
    /// The number of columns.
    pub width: u16,
    /// The number of rows.
    pub height: u16,
}

impl Region {
    /// The box with this top left corner and size.
    pub const fn new(x: u16, y: u16, width: u16, height: u16) -> Self {
        Self { x, y, width, height }
    }

    pub(crate) fn contains(self, x: u16, y: u16) -> bool {
        x.wrapping_sub(self.x) < self.width && y.wrapping_sub(self.y) < self.height
    }

    /// Whether it has pixels, all within `width` x `height`.
    pub(crate) fn is_within(self, width: u16, height: u16) -> bool {
        let fits =
            |start: u16, length, limit: u16| (1..=limit.saturating_sub(start)).contains(&length);
        fits(self.x, self.width, width) && fits(self.y, self.height, height)
    }
}

impl Field for Region {
    fn put(&self, data: &mut Vec<u8>) {
        vec![self.x, self.y, self.width, self.height].put(data);
    }

    fn take(data: &mut &[u8]) -> Option<Self> {
        Some(Self::new(u16::take(data)?, u16::take(data)?, u16::take(data)?, u16::take(data)?))
    }
}

impl FromStr for Region {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers: Option<Vec<u16>> = text.split(',').map(|it| it.trim().parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[x, y, width @ 1..=u16::MAX, height @ 1..=u16::MAX]) => {
                Ok(Self { x, y, width, height })
            }
            _ => invalid(format!("{text:?} is not X,Y,W,H: whole numbers, with W and H from 1")),
        }
    }
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{},{}", self.x, self.y, self.width, self.height)
    }
}

/// A region that is known to lie in a mode's frame. [`Identity::window`](crate::Identity::window)
/// makes one.
#[derive(Debug, Clone, PartialEq)]
pub struct Window {
    mode: Mode,
    region: Region,
    buffer_width: u16,
}

impl Window {
    pub(crate) fn new(mode: Mode, region: Option<Region>, buffer: Region) -> Result<Self> {
        let Mode { width, height, .. } = mode;
        let region = region.unwrap_or(Region::new(0, 0, width, height));
        if !region.is_within(width, height) {
            return invalid(format!(
                "the frame {region} does not lie within the {width} x {height} pixels of mode {mode}"
            ));
        }
        Ok(Self { mode, region, buffer_width: buffer.width })
    }

    /// The mode.
    pub fn mode(&self) -> &Mode {
        &self.mode
    }

    /// The region, in that mode's pixels.
    pub fn region(&self) -> Region {
        self.region
    }

    /// Whether each row takes two lines of a buffer.
    pub(crate) fn is_wide(&self) -> bool {
        self.mode.width > self.buffer_width
    }

    /// The parts of the buffer's lines that hold its pixels, in their order.
    pub(crate) fn spans(&self, buf: Buffer) -> Vec<Span> {
        let Region { x, y, width, height } = self.region;
        let halves = if self.is_wide() { 2 } else { 1 };
        let mut spans = Vec::new();
        for line_start in y * halves..(y + height) * halves {
            let left = line_start % halves * self.buffer_width;
            let (from, to) = (x.max(left), (x + width).min(left + self.buffer_width));
            if from < to {
                spans.push(Span {
                    buf,
                    line_start,
                    pixel_start: from - left,
                    pixel_len: to - from,
                });
            }
        }
        spans
    }
}
