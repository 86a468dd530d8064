//! What the cameras' `cool` and `warm` have in common.

use std::str::FromStr;
use std::time::Duration;

use camcore::text::{BadValue, parse_real};
use clap::Args;

use crate::args::duration;
use crate::context::Context;

/// The argument of `cool`.
#[derive(Clone, Copy)]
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
            parse_real(typed).map(Self::Celsius)
        }
    }
}

/// How long a verb waits for a sensor to cool or warm.
#[derive(Args)]
pub struct Patience {
    /// The longest to wait
    #[arg(long = "for", value_name = "TIME", default_value = "30m", value_parser = duration, allow_hyphen_values = true)]
    pub limit: Duration,
}

/// Shows a sensor on its way to a set point, until dropped.
pub struct Gauge(indicatif::ProgressBar);

impl Gauge {
    pub fn new(label: &str, context: &Context) -> Self {
        Self(context.console.progress(label, None))
    }

    /// `effort` is what the cooler does for it, such as `drive 200`.
    pub fn show(&self, sensor: f64, set_point: f64, effort: Option<String>) {
        let effort = effort.map(|effort| format!(", {effort}")).unwrap_or_default();
        self.0.set_message(format!("{sensor:.1} °C towards {set_point:.1} °C{effort}"));
    }
}
