//! What the cameras' `cool` and `warm` have in common.

use std::str::FromStr;
use std::time::Duration;

use camcore::text::{BadValue, parse_celsius};
use clap::Args;

use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::context::options::duration;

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
            parse_celsius(typed).map(Self::Celsius)
        }
    }
}

/// How long a verb waits for a sensor to cool or warm.
#[derive(Args)]
pub struct Patience {
    /// The longest to wait
    #[arg(long = "for", value_name = "TIME", default_value = "30m", value_parser = duration, allow_hyphen_values = true)]
    limit: Duration,
}

impl Patience {
    /// Runs a driver's wait, which takes the limit. Reaching that is no fault of the link.
    pub async fn wait<T, E: Into<Failure>>(
        &self,
        wait: impl AsyncFnOnce(Duration) -> Result<T, E>,
    ) -> Result<T> {
        let give_up = camcore::deadline::after(self.limit);
        wait(self.limit).await.map_err(|error| match error.into() {
            failure if failure.exit == Exit::Link && tokio::time::Instant::now() >= give_up => {
                failure.advise("give --for more time, or a temperature that the cooler can reach")
            }
            failure => failure,
        })
    }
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
