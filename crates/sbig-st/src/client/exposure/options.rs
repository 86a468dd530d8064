//! From a request that any camera takes to a plan for this one.

use camcore::imaging::{self, Binning, Capabilities, FrameKind, Request, Subframe};

use super::{Antiblooming, Plan, Readout};
use crate::settings::SET_POINTS;
use crate::{Identity, Mode, Region};

/// In seconds.
const SHORTEST_EXPOSURE: f64 = 0.01;

/// An SBIG's own choices for a series. Start from `default()`. Most fields are those of a [`Plan`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The mode's number or name. The default is the one with the request's binning, or HIGH.
    pub mode: Option<String>,
    /// Makes the camera subtract its dark buffer and add 100.
    pub subtracts_dark: bool,
    /// Leaves the shutter open for the readout.
    pub keeps_shutter_open: bool,
    /// The protection against blooming.
    pub antiblooming: Antiblooming,
    /// How the CCD is read.
    pub readout: Readout,
    /// The ST-6's head offset, in place of a search for it.
    pub head_offset: Option<u8>,
    /// The host times each exposure, so that it can be ended early.
    pub is_open_ended: bool,
    /// Exposes into the light and the dark buffer in turn, and downloads each frame while the next
    /// integrates, though never during a readout. It overwrites both, so it excludes
    /// `subtracts_dark`. That this traffic adds no noise is assumed.
    pub overlaps: bool,
}

impl Default for Options {
    fn default() -> Self {
        let Plan {
            mode,
            subtracts_dark,
            keeps_shutter_open,
            antiblooming,
            readout,
            head_offset,
            ..
        } = Plan::open_ended();
        Self {
            mode,
            subtracts_dark,
            keeps_shutter_open,
            antiblooming,
            readout,
            head_offset,
            is_open_ended: false,
            overlaps: false,
        }
    }
}

impl Options {
    /// The timed plan for a request, after the checks that need no camera. It leaves the binning out.
    pub fn plan(&self, request: &Request) -> imaging::Result<Plan> {
        let seconds = request.seconds_given(SHORTEST_EXPOSURE);
        let seconds = seconds.ok_or_else(|| imaging::Error::invalid("an exposure needs a time"))?;
        if self.is_open_ended && request.kind == FrameKind::Bias {
            return Err(imaging::Error::invalid("the host cannot time a bias"));
        }
        if self.overlaps && self.subtracts_dark {
            return Err(imaging::Error::invalid(
                "overlapping exposures overwrite the dark buffer, so it cannot be subtracted",
            ));
        }
        let plan = Plan {
            seconds: Some(seconds),
            mode: self.mode.clone(),
            region: request.subframe.map(region),
            is_dark: request.kind.needs_darkness(),
            kind: Some(request.kind),
            swaps_buffer: false,
            subtracts_dark: self.subtracts_dark,
            keeps_shutter_open: self.keeps_shutter_open,
            antiblooming: self.antiblooming,
            readout: self.readout,
            head_offset: self.head_offset,
        };
        plan.check()?;
        Ok(plan)
    }
}

/// What is too large for a region is also too large for any mode.
fn region(Subframe { x, y, width, height }: Subframe) -> Region {
    let [x, y, width, height] = [x, y, width, height].map(|it| it.try_into().unwrap_or(u16::MAX));
    Region { x, y, width, height }
}

fn binning(mode: &Mode) -> Option<Binning> {
    mode.binning.map(|(x, y)| Binning { x: x.into(), y: y.into() })
}

impl Identity {
    pub(in crate::client) fn capabilities(&self) -> Capabilities {
        let binned = || self.modes.iter().filter_map(|mode| Some((mode, binning(mode)?)));
        let mut can = Capabilities::default();
        can.name = self.instrument();
        can.size = binned()
            .map(|(mode, by)| (u32::from(mode.width) * by.x, u32::from(mode.height) * by.y))
            .max();
        can.pixel_size = binned().find_map(|(mode, by)| {
            mode.pixel_size
                .map(|(width, height)| (width / f64::from(by.x), height / f64::from(by.y)))
        });
        can.binnings = binned().map(|(_, by)| by).collect();
        can.binnings.sort();
        can.binnings.dedup();
        can.shortest_exposure = SHORTEST_EXPOSURE;
        can.longest_exposure = Some(f64::from(u32::MAX) / 100.0);
        can.has_shutter = self.has_shutter;
        can.has_cooler = self.has_regulation;
        can.has_cooler_drive = self.max_drive.is_some();
        can.exposure_step = Some(SHORTEST_EXPOSURE);
        can.set_points = self.has_regulation.then_some(SET_POINTS);
        can.has_guide_relays = true;
        can.delivers_pixels = true;
        can
    }

    /// The number of the mode with this binning. Of two, it is the later, which bins on the chip.
    pub(super) fn mode_with(&self, wanted: Binning, named: Option<&str>) -> imaging::Result<u16> {
        wanted.require_among(&self.capabilities().binnings)?;
        let fitting = self.modes.iter().rfind(|mode| binning(mode) == Some(wanted));
        match fitting.filter(|_| named.is_none()).map_or_else(|| self.mode(named), Ok)? {
            mode if binning(mode) == Some(wanted) => Ok(mode.number),
            mode => Err(imaging::Error::invalid(format!("mode {mode} does not bin {wanted}"))),
        }
    }
}
