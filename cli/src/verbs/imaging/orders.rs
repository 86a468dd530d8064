//! What `cool` and `guide` ask of a camera, as plain values that another camctl can be sent.

use std::str::FromStr;

use camcore::imaging::Direction;
use camcore::text::{BadValue, parse_celsius};
use serde::{Deserialize, Serialize};

/// The argument of `cool`.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Goal {
    Celsius(f64),
    Off,
}

impl FromStr for Goal {
    type Err = BadValue;

    fn from_str(typed: &str) -> Result<Self, BadValue> {
        if typed.eq_ignore_ascii_case("off") {
            Ok(Self::Off)
        } else {
            parse_celsius(typed).map(Self::Celsius)
        }
    }
}

/// How long to close each guide relay, in seconds. The default opens them all.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Pulses {
    pub x_plus: f64,
    pub x_minus: f64,
    pub y_plus: f64,
    pub y_minus: f64,
    pub alarm: f64,
}

impl Pulses {
    /// For each [axis](Direction::axis).
    pub fn on_axes(&self) -> [f64; 2] {
        let mut seconds = [0.0; 2];
        seconds[Direction::East.axis()] = self.x_plus.max(self.x_minus);
        seconds[Direction::North.axis()] = self.y_plus.max(self.y_minus);
        seconds
    }

    pub fn longest(&self) -> f64 {
        self.on_axes().into_iter().fold(self.alarm, f64::max)
    }
}
