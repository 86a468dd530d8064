//! `cool` and `warm`.

use std::time::Duration;

use camcore::imaging::{self, CoolerState};
use camcore::text::parse_celsius;
use clap::Args;
use tokio::time::Instant;

use super::cooler::{self, StandIn, wait_on};
use super::errand::{CoolerPoll, Cooling, Errand};
use super::{Goal, ImagingCamera};
use crate::base::failure::{Exit, Result};
use crate::base::record::Record;
use crate::context::Context;
use crate::context::options::duration;
use crate::context::sharing::{Class, Role};
use crate::verbs::reader::Values;
use crate::verbs::relay::{encode, run_or_relay};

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
    turn: Turn,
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
    #[command(flatten)]
    turn: Turn,
}

#[derive(Args)]
struct Turn {
    /// Go ahead on a serial port with which another camctl takes images or serves
    #[arg(long)]
    even_if_busy: bool,
}

impl Turn {
    fn role(&self) -> Role {
        if self.even_if_busy { Role::CoolingEvenIfBusy } else { Role::Cooling }
    }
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

pub async fn cool<C: ImagingCamera>(
    camera: &mut C,
    args: CoolArgs<C>,
    context: &Context,
) -> Result<()> {
    let CoolArgs { goal, wait, stable, limit, turn, own } = args;
    context.sharing.set_role(turn.role());
    let errand = Errand::Cool { goal, will_wait: wait, args: encode(&own) };
    let direct =
        async || camera.start_cooling(goal, wait, own.clone(), context).await.map(Values::from);
    let mut record = run_or_relay(Class::Change, errand, context, direct).await?.into();
    if let Some(Goal::Celsius(celsius)) = goal {
        warn_if_hot(celsius, context);
        if wait {
            let show = gauge("cooling", context);
            let cold = async |cooler: &mut StandIn<_>, limit| {
                imaging::wait_until_cold(cooler, limit, stable, show).await
            };
            let state = limit.apply(camera, context, cold).await?;
            record = describe(camera, Some(state), context).await?;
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
    context.sharing.set_role(args.turn.role());
    let state = if args.wait {
        Some(args.warming.wait(camera, context).await?)
    } else {
        warn_if_hot(args.warming.ambient, context);
        cooler::poll(camera, CoolerPoll::BeginWarming(args.warming.ambient), context).await?;
        None
    };
    context.console.assignments(&describe(camera, state, context).await?);
    Ok(())
}

async fn describe(
    camera: &mut impl ImagingCamera,
    waited: Option<CoolerState>,
    context: &Context,
) -> Result<Record> {
    let errand = Errand::DescribeCooling { waited: waited.clone().map(Cooling::from) };
    let direct = async || camera.cooling_record(waited.clone(), context).await.map(Values::from);
    run_or_relay(Class::Change, errand, context, direct).await.map(Record::from)
}

impl Warming {
    /// Warms the sensor, and waits until the camera is safe to switch off.
    pub async fn wait(
        &self,
        camera: &mut impl ImagingCamera,
        context: &Context,
    ) -> Result<CoolerState> {
        warn_if_hot(self.ambient, context);
        // The time for getting the port does not count against the limit.
        let connect = async || camera.client().await.map(|_| Cooling::default());
        run_or_relay(Class::Reading, Errand::PollCooler(CoolerPoll::Read), context, connect)
            .await?;
        let show = gauge("warming", context);
        let warm = async |cooler: &mut StandIn<_>, limit| {
            imaging::wait_until_warm(cooler, self.ambient, limit, show).await
        };
        self.limit.apply(camera, context, warm).await
    }
}

impl Limit {
    /// Runs a wait that takes the limit. Reaching that is no fault of the link.
    async fn apply<C: ImagingCamera>(
        &self,
        camera: &mut C,
        context: &Context,
        wait: impl AsyncFnOnce(&mut StandIn<C::Client>, Duration) -> imaging::Result<CoolerState>,
    ) -> Result<CoolerState> {
        let give_up = camcore::deadline::after(self.limit);
        let waited = wait_on(camera, context, async |cooler| wait(cooler, self.limit).await).await;
        waited.map_err(|failure| match failure {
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
    let (bar, sharing) = (context.console.progress(label, None), context.sharing.clone());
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
        let message = parts.into_iter().flatten().collect::<Vec<_>>().join(", ");
        sharing.set_progress(message.clone());
        bar.set_message(message);
    }
}
