//! How the simulated camera is built, and what is to go wrong with it.

use std::str::FromStr;

use camsim::World;

use crate::error::invalid;
use crate::{Error, Model, POWER_UP_BAUD, Version, commands};

/// The simulator's options. Start from `Config::default()`, an ST-6 with ROM 3.01.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The model.
    pub model: Model,
    /// Its firmware. The default is the model's newest.
    pub rom: Option<Version>,
    /// The rate at which it was left.
    pub baud: u32,
    /// It refuses a faster rate.
    pub max_baud: u32,
    /// The one head offset that gives an ST-6 a good black level.
    pub head_offset: u8,
    /// What the frames show.
    pub pattern: Pattern,
    /// Makes a readout and the work on a buffer take a millisecond. Exposures take their time.
    pub no_delay: bool,
    /// How fast the sensor's temperature moves, in °C a second.
    pub ramp: f64,
    /// What is to go wrong.
    pub faults: Vec<Fault>,
    /// The scene and the seed of the noise. A clone of the options shares it.
    pub world: World,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            model: Model::St6,
            rom: None,
            baud: POWER_UP_BAUD,
            max_baud: 115_200,
            head_offset: 171,
            pattern: Pattern::Stars,
            no_delay: false,
            ramp: 4.0,
            faults: Vec::new(),
            world: World::default(),
        }
    }
}

/// What frames show. Parses from `stars` or `test`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pattern {
    /// The [world's](Config::world) scene, which is a star field unless another was chosen.
    Stars,
    /// `1000 + 3x + 7y`, plus 40001 where `x + 5y` is a multiple of 97, so that any wrong pixel
    /// shows. With the shutter closed, `500 + x`.
    Test,
}

impl FromStr for Pattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "stars" => Ok(Self::Stars),
            "test" => Ok(Self::Test),
            _ => invalid(format!("{text:?} is none of stars, test")),
        }
    }
}

/// Something that goes wrong. Parses from the form given with each variant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// `garble@N`: every Nth reply packet has a wrong byte.
    Garble(u32),
    /// `length@N`: every Nth reply packet has a wrong length.
    Length(u32),
    /// `cut@N`: every Nth reply packet ends halfway.
    Cut(u32),
    /// `drop@N`: every Nth reply packet is lost.
    Drop(u32),
    /// `nak@N`: every Nth request arrives with a bad checksum.
    Nak(u32),
    /// `lost-ack@COMMAND`: the first such command is applied, but its reply is lost.
    LostAck(u8),
    /// `lost-request@COMMAND`: the first such command never arrives.
    LostRequest(u8),
    /// `ignored@COMMAND`: the first such command is acknowledged, and not applied.
    Ignored(u8),
    /// `gaps`: each reply packet has a pause of 50 ms, as behind a USB adapter.
    Gaps,
    /// `noisy-above@BAUD`: at a faster rate, every packet of more than 32 bytes is garbled.
    NoisyAbove(u32),
    /// `mute-above@BAUD`: at a faster rate, the camera hears but is not heard.
    MuteAbove(u32),
    /// `brownout@SECONDS`: the supply drops so long after the start.
    Brownout(u32),
    /// `restart@N`: the camera loses its power for a moment, halfway through its Nth exposure.
    Restart(u32),
    /// `late-status`: the status reads idle for 30 ms after an exposure was acknowledged.
    LateStatus,
    /// `slow-readout`: a row takes 0.3 s, so that a full ST-6 frame takes over a minute.
    SlowReadout,
    /// `overshoot`: the sensor goes 4 °C below a new set point before it settles.
    Overshoot,
    /// `power-cut@SECONDS`: so long after the start, the camera is as after a long loss of power. It
    /// is idle, at 9600 baud, and regulates at the room's temperature.
    PowerCut(u32),
}

impl FromStr for Fault {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.to_ascii_lowercase();
        let (kind, detail) = lower.split_once('@').unwrap_or((&lower, ""));
        let command = commands::ALL.iter().find(|spec| spec.name == detail).map(|spec| spec.id);
        match (kind, detail.parse(), command) {
            ("garble", Ok(n @ 1..), _) => Ok(Self::Garble(n)),
            ("length", Ok(n @ 1..), _) => Ok(Self::Length(n)),
            ("cut", Ok(n @ 1..), _) => Ok(Self::Cut(n)),
            ("drop", Ok(n @ 1..), _) => Ok(Self::Drop(n)),
            ("nak", Ok(n @ 1..), _) => Ok(Self::Nak(n)),
            ("lost-ack", _, Some(id)) => Ok(Self::LostAck(id)),
            ("lost-request", _, Some(id)) => Ok(Self::LostRequest(id)),
            ("ignored", _, Some(id)) => Ok(Self::Ignored(id)),
            ("gaps", ..) if detail.is_empty() => Ok(Self::Gaps),
            ("noisy-above", Ok(baud), _) => Ok(Self::NoisyAbove(baud)),
            ("mute-above", Ok(baud), _) => Ok(Self::MuteAbove(baud)),
            ("brownout", Ok(seconds), _) => Ok(Self::Brownout(seconds)),
            ("power-cut", Ok(seconds), _) => Ok(Self::PowerCut(seconds)),
            ("restart", Ok(n @ 1..), _) => Ok(Self::Restart(n)),
            ("late-status", ..) if detail.is_empty() => Ok(Self::LateStatus),
            ("slow-readout", ..) if detail.is_empty() => Ok(Self::SlowReadout),
            ("overshoot", ..) if detail.is_empty() => Ok(Self::Overshoot),
            _ => invalid(format!(
                "{text:?} is none of garble@N, length@N, cut@N, drop@N, nak@N, lost-ack@COMMAND, \
                 lost-request@COMMAND, ignored@COMMAND, gaps, noisy-above@BAUD, mute-above@BAUD, \
                 brownout@SECONDS, power-cut@SECONDS, restart@N, late-status, slow-readout, \
                 overshoot"
            )),
        }
    }
}
