//! The camera as its clients see it.

use std::ops::RangeInclusive;

use camcore::imaging::{Binning, Capabilities, FrameKind, Request, Subframe};

use crate::error::{Error, Result};
use crate::settings::Settings;

/// Some programs list every pair of binnings, and take minutes over a long list.
const MOST_BINNING: u32 = 8;
/// In seconds, for a camera that reports no limit.
const LONGEST_EXPOSURE: f64 = 86_400.0;
/// In °C. A camera may allow less.
const SET_POINTS: (f64, f64) = (-150.0, 50.0);

/// How a camera is offered, beyond what its [`Capabilities`] say. Start from `default()`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Offer {
    /// The camera's own binning that clients see as none. Only its multiples are offered.
    pub base_binning: Binning,
    /// The names of the ways to read the sensor; at least one.
    pub readout_modes: Vec<String>,
    /// The electrons a count at the camera's own binnings. Of two for one binning, the first holds.
    pub gains: Vec<(Binning, f64)>,
    /// Whether an exposure can be ended early and kept.
    pub can_end_early: bool,
    /// The camera's modes that could count as its sensor without binning.
    pub modes: Vec<Mode>,
}

/// One of a camera's modes. Start from [`new`](Self::new).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Mode {
    /// The word that chooses it.
    pub word: String,
    /// What a user sees of it.
    pub label: String,
    /// Whether it is the one that the camera is offered in.
    pub is_offered: bool,
}

impl Mode {
    /// A mode that the camera is not offered in.
    pub fn new(word: impl Into<String>, label: impl Into<String>) -> Self {
        Self { word: word.into(), label: label.into(), is_offered: false }
    }
}

impl Default for Offer {
    fn default() -> Self {
        Self {
            base_binning: Binning::NONE,
            readout_modes: vec!["Default".into()],
            gains: Vec::new(),
            can_end_early: false,
            modes: Vec::new(),
        }
    }
}

/// What clients can ask of the camera.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sensor {
    /// The camera's maker and model.
    pub name: String,
    /// Its columns and rows, without binning.
    pub size: (u32, u32),
    /// The width and height of one of those pixels in µm, if known.
    pub pixel_size: Option<(f64, f64)>,
    /// Binnings that the camera does itself, in order. They are either all the square ones up to a
    /// limit or all pairs up to two limits, because clients learn only the limits.
    pub binnings: Vec<Binning>,
    /// The names of the ways to read it.
    pub readout_modes: Vec<String>,
    /// The exposures that it takes, in seconds.
    pub exposures: RangeInclusive<f64>,
    /// The unit in which it counts them, if known.
    pub exposure_step: Option<f64>,
    /// The highest count that a pixel can have.
    pub full_scale: u16,
    /// Whether it can take a dark frame without being covered.
    pub has_shutter: bool,
    /// The temperatures that it can be asked to hold in °C, if any.
    pub set_points: Option<RangeInclusive<f64>>,
    /// Whether its cooler holds no temperature, and is run at a fixed power instead.
    pub takes_only_drive: bool,
    /// Whether it takes guide pulses.
    pub has_guide_relays: bool,
    /// Whether an exposure can be ended early and kept.
    pub can_end_early: bool,
    /// Whether it can read a part of itself.
    pub has_subframes: bool,
    pub(crate) modes: Vec<Mode>,
    pub(crate) base_binning: Binning,
    gains: Vec<(Binning, f64)>,
}

impl Sensor {
    pub(crate) fn new(
        can: Capabilities,
        offer: Offer,
        pixel_size: Option<(f64, f64)>,
    ) -> Result<Self> {
        if !can.delivers_pixels {
            return Err(Error::Unsupported("no pixels come over this camera's link".into()));
        } else if offer.readout_modes.is_empty() {
            return Err(Error::Invalid("a camera needs at least one readout mode".into()));
        }
        let base = offer.base_binning;
        let size = can
            .fixed_size
            .or(can.size)
            .and_then(|(width, height)| width.checked_div(base.x).zip(height.checked_div(base.y)));
        let Some(size @ (1.., 1..)) = size else {
            return Err(Error::Unsupported("the camera does not tell its sensor's size".into()));
        };
        let reported = can.pixel_size.map(|(x, y)| (x * f64::from(base.x), y * f64::from(base.y)));
        let (coldest, warmest) = can.set_points.unwrap_or(SET_POINTS);
        let does = |x: u32, y: u32| {
            let own = Binning { x: x.saturating_mul(base.x), y: y.saturating_mul(base.y) };
            x <= size.0 && y <= size.1 && can.binnings.contains(&own)
        };
        Ok(Self {
            size,
            pixel_size: pixel_size.or(reported),
            binnings: gapless_binnings(does),
            readout_modes: offer.readout_modes,
            exposures: can.shortest_exposure..=can.longest_exposure.unwrap_or(LONGEST_EXPOSURE),
            exposure_step: can.exposure_step,
            full_scale: can.full_scale.unwrap_or(u16::MAX),
            has_shutter: can.has_shutter,
            set_points: (can.has_cooler)
                .then(|| coldest.max(SET_POINTS.0)..=warmest.min(SET_POINTS.1)),
            takes_only_drive: can.has_cooler_drive && !can.has_cooler,
            has_guide_relays: can.has_guide_relays,
            can_end_early: offer.can_end_early,
            has_subframes: can.fixed_size.is_none(),
            modes: offer.modes,
            base_binning: base,
            gains: offer.gains,
            name: can.name,
        })
    }

    /// The highest binning on each axis.
    pub fn most_binning(&self) -> Binning {
        self.binnings.last().copied().unwrap_or(Binning::NONE)
    }

    /// Whether the two axes can be binned differently.
    pub fn has_unequal_binnings(&self) -> bool {
        self.binnings.iter().any(|it| it.x != it.y)
    }

    /// All of the sensor at this binning.
    pub fn whole_frame(&self, binning: Binning) -> Subframe {
        let (width, height) = (self.size.0 / binning.x.max(1), self.size.1 / binning.y.max(1));
        Subframe { x: 0, y: 0, width, height }
    }

    /// The electrons a count at this binning, if known.
    pub fn gain(&self, binning: Binning) -> Option<f64> {
        let own = self.own_binning(binning);
        self.gains.iter().find(|(binning, _)| *binning == own).map(|&(_, gain)| gain)
    }

    /// Refuses a temperature that the camera cannot be asked to hold.
    pub fn check_set_point(&self, celsius: f64) -> Result<()> {
        let range = self.set_points.as_ref().ok_or_else(|| Error::lacks("temperature control"))?;
        check_range("a set point", celsius, range, "°C")
    }

    /// What the camera is to be asked, unless the settings are beyond it.
    pub(crate) fn request(&self, settings: &Settings) -> Result<Request> {
        let Settings { seconds, kind, binning, readout_mode, .. } = *settings;
        let seconds = if kind == FrameKind::Bias { *self.exposures.start() } else { seconds };
        check_range("an exposure", seconds, &self.exposures, "s")?;
        binning.require_among(&self.binnings)?;
        if readout_mode >= self.readout_modes.len() {
            return Err(Error::Invalid(format!("there is no readout mode {readout_mode}")));
        }
        let whole = self.whole_frame(binning);
        let part = settings.subframe.unwrap_or(whole);
        let fits = |start: u32, length, all: u32| (1..=all.saturating_sub(start)).contains(&length);
        if !fits(part.x, part.width, whole.width) || !fits(part.y, part.height, whole.height) {
            let Subframe { width, height, .. } = whole;
            return Err(Error::Invalid(format!(
                "the frame {part} does not lie within the {width} x {height} pixels at binning {binning}"
            )));
        } else if part != whole && !self.has_subframes {
            return Err(Error::Invalid("as it is set up, the camera reads no subframes".into()));
        }
        let mut request = Request::new(seconds);
        request.kind = kind;
        request.binning = Some(self.own_binning(binning));
        request.subframe = self.has_subframes.then_some(part);
        Ok(request)
    }

    fn own_binning(&self, Binning { x, y }: Binning) -> Binning {
        let base = self.base_binning;
        Binning { x: x.saturating_mul(base.x), y: y.saturating_mul(base.y) }
    }
}

fn check_range(what: &str, value: f64, range: &RangeInclusive<f64>, unit: &str) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    let (least, most) = (range.start(), range.end());
    Err(Error::Invalid(format!("{what} is from {least} to {most} {unit}, not {value}")))
}

/// The most binnings that the camera `does` and that two limits can describe.
fn gapless_binnings(does: impl Fn(u32, u32) -> bool) -> Vec<Binning> {
    let pairs = |across: u32, down: u32| {
        (1..=across).flat_map(move |x| (1..=down).map(move |y| Binning { x, y }))
    };
    let blocks = pairs(MOST_BINNING, MOST_BINNING).map(|it| pairs(it.x, it.y).collect());
    let squares = (1..=MOST_BINNING).map(|most| (1..=most).map(|x| Binning { x, y: x }).collect());
    let possible =
        blocks.chain(squares).filter(|all: &Vec<_>| all.iter().all(|it| does(it.x, it.y)));
    possible.max_by_key(Vec::len).unwrap_or_else(|| vec![Binning::NONE])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offered(own: &str, base: &str) -> (String, (u32, u32)) {
        let mut can = Capabilities::default();
        can.size = Some((750, 242));
        can.delivers_pixels = true;
        can.binnings = own.split(' ').map(|it| it.parse().unwrap()).collect();
        let offer = Offer { base_binning: base.parse().unwrap(), ..Offer::default() };
        let sensor = Sensor::new(can, offer, None).unwrap();
        let binnings: Vec<_> = sensor.binnings.iter().map(Binning::to_string).collect();
        (binnings.join(" "), sensor.size)
    }

    #[test]
    fn no_binning_below_the_limits_is_missing() {
        const ST6: &str = "1x2 1x8 1x242 2x1 2x8 2x242 3x1 3x2 3x8";
        assert_eq!(offered(ST6, "2x1"), ("1x1".into(), (375, 242)));
        assert_eq!(offered(ST6, "3x1"), ("1x1 1x2".into(), (250, 242)));
        assert_eq!(offered("1 2 4", "1").0, "1x1 2x2");
        assert_eq!(offered("1 2 1x2", "1").0, "1x1 2x2");
        assert_eq!(offered("1 2 1x2 2x1 3x1", "1").0, "1x1 1x2 2x1 2x2");
        assert_eq!(offered("1 2 3 4 5 6 7 8 9", "1").0.split(' ').count(), 8);
    }
}
