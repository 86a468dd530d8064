//! The sensor's conversion gain, which three switches choose together.

use std::fmt;
use std::str::FromStr;

use camcore::text;

use super::handles::sealed;
use super::spec::names;
use crate::error::excerpt;
use crate::{Error, Result, Value};

/// How much signal the sensor makes of a charge. Parses from `x3.5` or `3.5`, and so on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConversionGain {
    /// `x3.5`
    Times3_5,
    /// `x1`
    Times1,
    /// `x0.25`
    Times0_25,
    /// `x0.05`
    Times0_05,
    /// `unlisted`: the switches are in a combination that the camera's manual does not list. It
    /// cannot be set.
    Unlisted,
}

/// The states of `SCFA`, `SCFB` and `SCFC`.
pub(crate) type Switches = [i32; 3];

const LISTED: [(ConversionGain, &str, Switches); 4] = [
    (ConversionGain::Times3_5, "x3.5", [1, 0, 0]),
    (ConversionGain::Times1, "x1", [1, 1, 0]),
    (ConversionGain::Times0_25, "x0.25", [1, 0, 1]),
    (ConversionGain::Times0_05, "x0.05", [1, 1, 1]),
];

impl ConversionGain {
    pub(crate) fn of(switches: Switches) -> Self {
        LISTED.iter().find(|it| it.2 == switches).map_or(Self::Unlisted, |it| it.0)
    }

    /// The switches that choose the gain of this name.
    pub(crate) fn switches_for(name: &Value) -> Option<Switches> {
        LISTED.iter().find(|it| it.1 == name.to_string()).map(|it| it.2)
    }
}

impl sealed::Typed for ConversionGain {
    const CHOICES: &'static [(i32, &'static str)] =
        &[(0, LISTED[0].1), (1, LISTED[1].1), (2, LISTED[2].1), (3, LISTED[3].1)];

    fn into_value(self) -> Value {
        Value::Text(self.to_string())
    }

    fn from_value(value: &Value) -> Option<Self> {
        Some(Self::switches_for(value).map_or(Self::Unlisted, Self::of))
    }
}

impl FromStr for ConversionGain {
    type Err = Error;

    /// A bare number is the factor, never a place in the list.
    fn from_str(typed: &str) -> Result<Self> {
        let factor = |name: &str| text::parse_real(name.trim().trim_matches(['x', 'X', '×']));
        let why = match factor(typed) {
            Ok(wanted) => match LISTED.iter().find(|it| factor(it.1) == Ok(wanted)) {
                Some(listed) => return Ok(listed.0),
                None => String::new(),
            },
            Err(why) if typed.matches(',').count() == 1 => format!("; {why}"),
            Err(_) => String::new(),
        };
        let names = names::<Self>().values();
        let typed = excerpt(typed);
        Err(Error::Invalid(format!("the conversion gains are {names}, not {typed:?}{why}")))
    }
}

impl fmt::Display for ConversionGain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(LISTED.iter().find(|it| it.0 == *self).map_or("unlisted", |it| it.1))
    }
}
