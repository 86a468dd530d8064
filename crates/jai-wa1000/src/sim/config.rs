//! How the simulated camera is built, and what is to go wrong with it.

use std::str::FromStr;
use std::time::Duration;

use crate::commands::{self, Verdict};
use crate::{DEFAULT_BAUD, Error};

/// The simulator's options. Start from `Config::default()`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// Its answer to `ID?`, which tells it from other cameras.
    pub id: String,
    /// The rate at which an earlier user left it.
    pub baud: u32,
    /// Whether an earlier user left the echo on.
    pub echo: bool,
    /// How it settles what the document leaves open.
    pub dialect: Dialect,
    /// How long a calibration takes.
    pub calibration_time: Duration,
    /// How late a [`Fault::Late`] reply is.
    pub lateness: Duration,
    /// What is to go wrong.
    pub faults: Vec<Fault>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            id: "SIM0000001".into(),
            baud: DEFAULT_BAUD,
            echo: false,
            dialect: Dialect::Plain,
            calibration_time: Duration::from_secs(1),
            lateness: Duration::from_secs(3),
            faults: Vec::new(),
        }
    }
}

/// A reading of the document. Parses from `plain` or `other`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Decimal numbers, a repeated lens number, a look-up table on one line, an answered reset.
    Plain,
    /// Numbers such as `31(0x1F)`, no lens number, a line for each value, a silent reset.
    Other,
}

/// Something that goes wrong. Parses from the form given with each variant.
///
/// `CODE:N` is the Nth request with that code, from 1. `CODE` alone is the first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// `late@CODE:N`: the reply is late, and holds up those that follow.
    Late(&'static str, u32),
    /// `garbled@CODE:N`: the last character of the reply is changed.
    Garbled(&'static str, u32),
    /// `missing@CODE:N`: the request is carried out, but not answered.
    Missing(&'static str, u32),
    /// `forgotten@CODE:N`: the write is acknowledged, and steps any index, but stores nothing.
    Forgotten(&'static str, u32),
    /// `fallback`: no change of rate is confirmed.
    Fallback,
    /// `too-bright`, `too-dark`, `timeout` or `unfinished`: every calibration ends so.
    Calibration(Verdict),
    /// `hex-baud`: `CBDRT=16` is refused, and only the document's `CBDRT=16(0x10)` is taken.
    HexBaud,
}

impl FromStr for Dialect {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "plain" => Ok(Self::Plain),
            "other" => Ok(Self::Other),
            _ => Err(Error::Invalid(format!("{text:?} is none of plain, other"))),
        }
    }
}

impl FromStr for Fault {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let unknown = || {
            Error::Invalid(format!(
                "{text:?} is none of fallback, hex-baud, too-bright, too-dark, timeout, unfinished, \
                 or late, garbled, missing, forgotten with @CODE or @CODE:N"
            ))
        };
        let lower = text.to_ascii_lowercase();
        let Some((kind, place)) = lower.split_once('@') else {
            return match lower.as_str() {
                "fallback" => Ok(Self::Fallback),
                "hex-baud" => Ok(Self::HexBaud),
                verdict => verdict.parse().map(Self::Calibration).map_err(|_| unknown()),
            };
        };
        let (name, nth) = place.split_once(':').unwrap_or((place, "1"));
        // A derived setting is never sent, so its fault would never come.
        let spec = Some(commands::find(name)?).filter(|spec| spec.switches().is_none());
        let code = spec.ok_or_else(unknown)?.code;
        match (kind, nth.parse()) {
            ("late", Ok(nth @ 1..)) => Ok(Self::Late(code, nth)),
            ("garbled", Ok(nth @ 1..)) => Ok(Self::Garbled(code, nth)),
            ("missing", Ok(nth @ 1..)) => Ok(Self::Missing(code, nth)),
            ("forgotten", Ok(nth @ 1..)) => Ok(Self::Forgotten(code, nth)),
            _ => Err(unknown()),
        }
    }
}
