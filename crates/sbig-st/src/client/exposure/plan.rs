//! What an exposure is to be.

use std::str::FromStr;

use camcore::imaging::FrameKind;

use crate::client::hundredths;
use crate::commands::{Buffer, TakeImage};
use crate::error::invalid;
use crate::{Error, Identity, Model, Region, Result, Version, Window};

/// An exposure to take. Start from [`timed`](Self::timed) or [`open_ended`](Self::open_ended).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// In seconds. With `None` it lasts until [`Client::end_exposure`](crate::Client::end_exposure).
    pub seconds: Option<f64>,
    /// The mode's number or name. The default is HIGH.
    pub mode: Option<String>,
    /// A subframe, in that mode's pixels.
    pub region: Option<Region>,
    /// Keeps the shutter closed, if there is one, and fills the dark buffer.
    pub is_dark: bool,
    /// Makes the camera subtract its dark buffer and add 100.
    pub subtracts_dark: bool,
    /// Leaves the shutter open for the readout. It needs an ST-6 from ROM 2.0.
    pub keeps_shutter_open: bool,
    /// The protection against blooming.
    pub antiblooming: Antiblooming,
    /// How the CCD is read.
    pub readout: Readout,
    /// The ST-6's head offset. Without it, the client searches for one before its first exposure.
    pub head_offset: Option<u8>,
    /// What the frame is for, if the plan was made from a request.
    pub(super) kind: Option<FrameKind>,
    /// Every second frame of an overlapping series goes to the other buffer.
    pub(super) swaps_buffer: bool,
}

/// The antiblooming gate during the exposure. Parses from `off`, `low`, `medium`, `high`, `mid`, or
/// a period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Antiblooming {
    /// No protection.
    Off,
    /// Clocked with this period, in steps of 4.3 µs from 30. A shorter one protects more.
    Clocked(u16),
    /// Held at mid level, for tests.
    Mid,
}

const NORMAL_PERIOD: u16 = 6000;
const SHORTEST_PERIOD: u16 = 30;

impl FromStr for Antiblooming {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text.to_ascii_lowercase().as_str(), text.parse()) {
            ("off", _) => Ok(Self::Off),
            ("low", _) => Ok(Self::Clocked(u16::MAX)),
            ("medium", _) => Ok(Self::Clocked(NORMAL_PERIOD)),
            ("high", _) => Ok(Self::Clocked(600)),
            ("mid", _) => Ok(Self::Mid),
            (_, Ok(period @ SHORTEST_PERIOD..)) => Ok(Self::Clocked(period)),
            _ => invalid(format!("{text:?} is none of off, low, medium, high, mid, 30 to 65535")),
        }
    }
}

/// Parses from `low-noise`, `fast` or `low-glow`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Readout {
    /// With double correlated sampling.
    LowNoise,
    /// With DC restore in its place. Only the ST-6 has it.
    Fast,
    /// With the amplifier's bias lowered during the exposure. Only the ST-4X has it.
    LowGlow,
}

impl Readout {
    /// The word that it parses from.
    pub fn name(self) -> &'static str {
        ["low-noise", "fast", "low-glow"][self as usize]
    }
}

impl Identity {
    /// The ways in which this camera can read its CCD. The first is the default.
    pub fn readouts(&self) -> &'static [Readout] {
        match self.model {
            Model::St4x => &[Readout::LowNoise, Readout::LowGlow],
            Model::St5 => &[Readout::LowNoise],
            Model::St6 => &[Readout::LowNoise, Readout::Fast],
        }
    }
}

impl FromStr for Readout {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut all = [Self::LowNoise, Self::Fast, Self::LowGlow].into_iter();
        all.find(|readout| readout.name().eq_ignore_ascii_case(text))
            .ok_or_else(|| Error::Invalid(format!("{text:?} is none of low-noise, fast, low-glow")))
    }
}

impl Plan {
    /// A whole light frame that the camera times, to the nearest hundredth of a second.
    pub fn timed(seconds: f64) -> Self {
        Self { seconds: Some(seconds), ..Self::open_ended() }
    }

    /// A whole light frame that lasts until it is ended.
    pub fn open_ended() -> Self {
        Self {
            seconds: None,
            mode: None,
            region: None,
            is_dark: false,
            subtracts_dark: false,
            keeps_shutter_open: false,
            antiblooming: Antiblooming::Clocked(NORMAL_PERIOD),
            readout: Readout::LowNoise,
            head_offset: None,
            kind: None,
            swaps_buffer: false,
        }
    }

    /// Refuses what no camera could do.
    pub fn check(&self) -> Result<()> {
        self.exposure_time()?;
        match self.antiblooming {
            Antiblooming::Clocked(..SHORTEST_PERIOD) => {
                invalid("the antiblooming period is below 30")
            }
            _ if self.is_dark && self.subtracts_dark => {
                invalid("a dark frame cannot have the dark buffer subtracted: it is to fill it")
            }
            _ if self.is_dark && self.keeps_shutter_open => {
                invalid("a dark frame cannot keep the shutter open")
            }
            _ => Ok(()),
        }
    }

    /// The buffer that it fills.
    pub fn buffer(&self) -> Buffer {
        // A bias goes to the light buffer, so that it is never subtracted in place of a dark.
        let fills_dark = self.is_dark && self.kind != Some(FrameKind::Bias);
        if fills_dark == self.swaps_buffer { Buffer::Light } else { Buffer::Dark }
    }

    fn exposure_time(&self) -> Result<u32> {
        self.seconds.map_or(Ok(0), |seconds| hundredths("an exposure", seconds, u32::MAX))
    }

    /// Refuses what this camera cannot do.
    pub(in crate::client) fn check_on(&self, camera: &Identity) -> Result<()> {
        self.command(camera).map(drop)
    }

    pub(super) fn command(&self, camera: &Identity) -> Result<(TakeImage, Window)> {
        self.check()?;
        let Identity { model, rom, .. } = *camera;
        let window = camera.window(self.mode.as_deref(), self.region)?;
        if !camera.readouts().contains(&self.readout) {
            return invalid(format!("an {model} has no {} readout", self.readout.name()));
        }
        let dc_restore = self.readout != Readout::LowNoise;
        let enable_dcs = model == Model::St6 && !dc_restore;
        if self.keeps_shutter_open && !(camera.has_shutter && rom >= Version::new(2, 0)) {
            return invalid("only an ST-6 from ROM 2.0 can keep its shutter open for the readout");
        }
        if self.head_offset.is_some() && !camera.needs_offset {
            return invalid(format!("an {model} has no head offset to set"));
        }
        let (abg_state, abg_period) = match self.antiblooming {
            Antiblooming::Off => (0, NORMAL_PERIOD),
            Antiblooming::Clocked(period) => (1, period),
            Antiblooming::Mid => (2, NORMAL_PERIOD),
        };
        let region = window.region();
        let command = TakeImage {
            exposure_time: self.exposure_time()?,
            line_start: region.y,
            line_len: region.height,
            pixel_start: region.x,
            pixel_len: region.width,
            enable_dcs,
            dc_restore,
            abg_state,
            abg_period,
            dest_buffer: self.buffer(),
            auto_dark: self.subtracts_dark,
            readout_mode: window.mode().number,
            open_shutter: u16::from(!self.is_dark) + u16::from(self.keeps_shutter_open),
        };
        Ok((command, window))
    }
}
