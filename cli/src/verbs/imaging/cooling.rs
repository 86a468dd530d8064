//! `cool` and `warm`.

use std::str::FromStr;
use std::time::Duration;

use camcore::imaging::{self, Cooler, CoolerState};
use camcore::text::{BadValue, parse_celsius};
use clap::Args;
use tokio::time::Instant;

use super::ImagingCamera;
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::context::options::duration;

/// In °C.
const WARMEST_ROOM: f64 = 45.0;

#[derive(Args)]
pub struct CoolArgs<C: ImagingCamera> {
    /// The set point in °C, or off
    #[arg(value_name = "TEMP", allow_hyphen_values = true, required = true)]
    goal: Option<Goal>,
    /// Return only when the sensor has settled within 0.5 °C of the set point
    #[arg(long)]
    wait: bool,
    /// How long it must stay there without a break; this is not counted against --for
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = duration, allow_hyphen_values = true)]
    stable: Duration,
    #[command(flatten)]
    limit: Limit,
    #[command(flatten)]
    own: C::CoolArgs,
}

#[derive(Args)]
pub struct WarmArgs {
    /// Return only when the sensor is warm, and the camera safe to switch off
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    warming: Warming,
}

#[derive(Args)]
pub struct Warming {
    /// The temperature to warm to, in °C
    #[arg(long, value_name = "TEMP", default_value = "20", value_parser = parse_celsius, allow_hyphen_values = true)]
    ambient: f64,
    #[command(flatten)]
    limit: Limit,
}

#[derive(Args)]
struct Limit {
    /// The longest to wait
    #[arg(long = "for", value_name = "TIME", default_value = "30m", value_parser = duration, allow_hyphen_values = true)]
    limit: Duration,
}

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

pub async fn cool<C: ImagingCamera>(
    camera: &mut C,
    args: CoolArgs<C>,
    context: &Context,
) -> Result<()> {
    let CoolArgs { goal, wait, stable, limit, own } = args;
    let mut record = camera.start_cooling(goal, wait, own, context).await?;
    if let Some(Goal::Celsius(celsius)) = goal {
        warn_if_hot(celsius, context);
        if wait {
            let (client, show) = (camera.client().await?, gauge("cooling", context));
            let cold = limit
                .apply(async |limit| imaging::wait_until_cold(client, limit, stable, show).await);
            let state = cold.await?;
            record = camera.cooling_record(Some(state), context).await?;
        }
    }
    context.console.assignments(&record);
    Ok(())
}

pub async fn warm(
    camera: &mut impl ImagingCamera,
    args: WarmArgs,
    context: &Context,
) -> Result<()> {
    let state = if args.wait {
        Some(args.warming.wait(camera, context).await?)
    } else {
        warn_if_hot(args.warming.ambient, context);
        camera.client().await?.begin_warming(args.warming.ambient).await?;
        None
    };
    context.console.assignments(&camera.cooling_record(state, context).await?);
    Ok(())
}

impl Warming {
    /// Warms the sensor, and waits until the camera is safe to switch off.
    pub async fn wait(
        &self,
        camera: &mut impl ImagingCamera,
        context: &Context,
    ) -> Result<CoolerState> {
        warn_if_hot(self.ambient, context);
        let (client, show) = (camera.client().await?, gauge("warming", context));
        self.limit
            .apply(async |limit| imaging::wait_until_warm(client, self.ambient, limit, show).await)
            .await
    }
}

impl Limit {
    /// Runs a wait that takes the limit. Reaching that is no fault of the link.
    async fn apply<T>(&self, wait: impl AsyncFnOnce(Duration) -> imaging::Result<T>) -> Result<T> {
        let give_up = camcore::deadline::after(self.limit);
        wait(self.limit).await.map_err(|error| match Failure::from(error) {
            failure if failure.exit == Exit::Link && Instant::now() >= give_up => {
                failure.advise("give --for more time, or a temperature that the cooler can reach")
            }
            failure => failure,
        })
    }
}

fn warn_if_hot(celsius: f64, context: &Context) {
    if celsius > WARMEST_ROOM {
        context
            .console
            .warn(format!("the set point is {celsius} °C: was that meant as °F or kelvin?"));
    }
}

/// Shows a sensor on its way to a set point, until dropped.
fn gauge(label: &str, context: &Context) -> impl FnMut(&CoolerState) + use<> {
    let bar = context.console.progress(label, None);
    move |state| {
        let parts = [
            Some(
                state
                    .temperature
                    .map_or("no current temperature".into(), |it| format!("{it:.1} °C")),
            ),
            state.set_point.map(|it| format!("set point {it:.1} °C")),
            state.power.map(|it| format!("power {:.0} %", it * 100.0)),
        ];
        bar.set_message(parts.into_iter().flatten().collect::<Vec<_>>().join(", "));
    }
}
