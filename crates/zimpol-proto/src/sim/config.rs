//! How the simulated camera is built, and what is to go wrong with it.

use std::str::FromStr;

use camsim::World;

use crate::Error;
use crate::wire::Style;

/// The simulator's options. Start from `Config::default()`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// Which firmware to imitate.
    pub dialect: Dialect,
    /// What the frames show.
    pub pattern: Pattern,
    /// Sends frames without waiting out their exposure.
    pub no_delay: bool,
    /// The cooling ramp in °C a second. The default, 4, lets a script be tried in seconds.
    pub ramp: f64,
    /// What is to go wrong.
    pub faults: Vec<Fault>,
    /// The scene and the seed of the noise. A clone of the options shares it.
    pub world: World,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            dialect: Dialect::Current,
            pattern: Pattern::Sun,
            no_delay: false,
            ramp: 4.0,
            faults: Vec::new(),
            world: World::default(),
        }
    }
}

impl Config {
    pub(super) fn style(&self) -> Style {
        match self.dialect {
            Dialect::Current => Style::Camera,
            Dialect::Future => Style::FutureCamera,
            Dialect::Irsol => Style::Client,
        }
    }

    pub(super) fn has(&self, fault: Fault) -> bool {
        self.faults.contains(&fault)
    }
}

/// A generation of firmware. Parses from `current`, `future` or `irsol`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Speaks [`Style::Camera`].
    Current,
    /// Speaks [`Style::FutureCamera`], sends no line end after a block, sends `isn=` unasked, and
    /// has a parameter outside the table, `fan`.
    Future,
    /// Imitates [IRSOL's server](crate::Server::Irsol), with its quirks. It takes no [`Fault`].
    Irsol,
}

/// What frames show. Parses from `sun` or `count`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pattern {
    /// The [world's](Config::world) scene, which is the solar limb unless another was chosen.
    Sun,
    /// Pixel `i` of frame `ifn` is `i + ifn`, modulo 65536, so that any wrong pixel shows.
    Count,
}

/// Something that goes wrong. A number is the frame, from 1, in each acquisition.
///
/// Parses from the form given with each variant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// `split`: text goes out byte by byte, and pixels in uneven pieces.
    Split,
    /// `stall@N`: this frame never comes, while telemetry goes on.
    Stall(u32),
    /// `disconnect@N`: the link is lost in the middle of this frame.
    Disconnect(u32),
    /// `error@N`: the acquisition fails in place of this frame.
    Error(u32),
    /// `short@N`: the acquisition reports a good end in place of this frame.
    Short(u32),
    /// `trip@N`: the secondary cooler fails, and `tc_mode=4` comes before this frame.
    Trip(u32),
    /// `repeat-phase@N`: this frame has the same phase as the one before.
    RepeatPhase(u32),
    /// `no-halt`: the camera knows `shutdown` in place of `halt`.
    NoHalt,
}

fn unknown(text: &str, choices: &str) -> Error {
    Error::Invalid(format!("{text:?} is none of {choices}"))
}

impl FromStr for Dialect {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "current" => Ok(Self::Current),
            "future" => Ok(Self::Future),
            "irsol" => Ok(Self::Irsol),
            _ => Err(unknown(text, "current, future, irsol")),
        }
    }
}

impl FromStr for Pattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "sun" => Ok(Self::Sun),
            "count" => Ok(Self::Count),
            _ => Err(unknown(text, "sun, count")),
        }
    }
}

impl FromStr for Fault {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.to_ascii_lowercase();
        let (kind, frame) = lower.split_once('@').unwrap_or((&lower, ""));
        match (kind, frame.parse()) {
            ("split", _) if frame.is_empty() => Ok(Self::Split),
            ("no-halt", _) if frame.is_empty() => Ok(Self::NoHalt),
            ("stall", Ok(frame @ 1..)) => Ok(Self::Stall(frame)),
            ("disconnect", Ok(frame @ 1..)) => Ok(Self::Disconnect(frame)),
            ("error", Ok(frame @ 1..)) => Ok(Self::Error(frame)),
            ("short", Ok(frame @ 1..)) => Ok(Self::Short(frame)),
            ("trip", Ok(frame @ 1..)) => Ok(Self::Trip(frame)),
            ("repeat-phase", Ok(frame @ 1..)) => Ok(Self::RepeatPhase(frame)),
            _ => Err(unknown(
                text,
                "split, no-halt, stall@N, disconnect@N, error@N, short@N, trip@N, repeat-phase@N",
            )),
        }
    }
}
