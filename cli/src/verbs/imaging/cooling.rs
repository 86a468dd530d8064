//! `cool` and `warm`.

use std::time::Duration;

use camcore::imaging::{CoolerState, CoolingRules, Supervisor};
use camcore::text::parse_celsius;
use clap::Args;

use super::errand::{Cooling, Errand};
use super::supervision::Supervision;
use super::{Goal, ImagingCamera};
use crate::base::failure::{Failure, Result};
use crate::base::record::Record;
use crate::context::Context;
use crate::context::options::{cooling_rate, duration};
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
    rate: Rate,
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
    #[command(flatten)]
    rate: Rate,
}

#[derive(Args)]
struct Limit {
    /// The longest to wait, after the last step of any ramp
    #[arg(long = "for", value_name = "TIME", default_value = "30m", value_parser = duration, allow_hyphen_values = true)]
    limit: Duration,
}

#[derive(Args)]
struct Rate {
    /// Move the set point by so many °C a minute, and run until it is there; 0 moves it at once
    /// [default: cooling_rate in the config, or 0]
    #[arg(long, value_name = "DEG", value_parser = cooling_rate, allow_hyphen_values = true)]
    rate: Option<f64>,
}

impl Rate {
    fn rules(&self, kind: &str, context: &Context) -> Result<CoolingRules> {
        let mut rules = CoolingRules::default();
        rules.rate = self.rate.or(context.profile(kind)?.cooling_rate).filter(|&it| it > 0.0);
        Ok(rules)
    }
}

pub async fn cool<C: ImagingCamera>(
    camera: &mut C,
    args: CoolArgs<C>,
    context: &Context,
) -> Result<()> {
    context.sharing.set_role(args.turn.role());
    let mut rules = args.rate.rules(C::KIND, context)?;
    rules.stable = args.stable;
    let record = match args.goal {
        Some(Goal::Celsius(celsius)) if rules.rate.is_some() => {
            cool_gently(camera, celsius, rules, &args, context).await?
        }
        Some(Goal::Celsius(celsius)) => {
            let record = start(camera, &args, context).await?;
            warn_if_hot(celsius, context);
            if args.wait {
                let supervision = Supervision::begin(camera, rules, None, context).await?;
                let state = settle(supervision, &args.limit).await?;
                describe(camera, Some(state), context).await?
            } else {
                record
            }
        }
        _ if args.rate.rate > Some(0.0) => {
            return Err(Failure::usage("--rate needs a set point to go to")
                .advise("`warm --rate DEG --wait` warms the sensor gently"));
        }
        _ => start(camera, &args, context).await?,
    };
    context.console.assignments(&record);
    Ok(())
}

/// Does what was asked in one step, and returns what to print.
async fn start<C: ImagingCamera>(
    camera: &mut C,
    args: &CoolArgs<C>,
    context: &Context,
) -> Result<Record> {
    let CoolArgs { goal, wait, ref own, .. } = *args;
    let errand = Errand::Cool { goal, will_wait: wait, args: encode(own) };
    let direct =
        async || camera.start_cooling(goal, wait, own.clone(), context).await.map(Values::from);
    run_or_relay(Class::Change, errand, context, direct).await.map(Record::from)
}

async fn cool_gently<C: ImagingCamera>(
    camera: &mut C,
    celsius: f64,
    rules: CoolingRules,
    args: &CoolArgs<C>,
    context: &Context,
) -> Result<Record> {
    warn_if_hot(celsius, context);
    let own = Some(args.own.clone());
    let mut supervision = Supervision::begin(camera, rules, own, context).await?;
    let supervisor = &mut supervision.supervisor;
    if args.wait {
        supervisor.require_thermometer()?;
    }
    if let Some(fault) = supervisor.reading().fault.as_ref().filter(|it| it.is_cooling_loss()) {
        context.console.warn(format!("before this, {fault}"));
    }
    supervisor.cool(celsius);
    supervision.send_all().await?;
    let waited = if args.wait { Some(settle(supervision, &args.limit).await?) } else { None };
    describe(camera, waited, context).await
}

async fn settle(
    mut supervision: Supervision<'_, impl ImagingCamera>,
    limit: &Limit,
) -> Result<CoolerState> {
    supervision.wait(Supervisor::has_settled, limit.limit).await?;
    Ok(supervision.supervisor.reading().clone())
}

pub async fn warm(
    camera: &mut impl ImagingCamera,
    args: WarmArgs,
    context: &Context,
) -> Result<()> {
    context.sharing.set_role(args.turn.role());
    let waited = args.warming.run(camera, args.wait, context).await?;
    context.console.assignments(&describe(camera, waited, context).await?);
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
    /// Warms the sensor. If it `waits` until the camera is safe to switch off, it returns the state.
    pub async fn run<C: ImagingCamera>(
        &self,
        camera: &mut C,
        waits: bool,
        context: &Context,
    ) -> Result<Option<CoolerState>> {
        warn_if_hot(self.ambient, context);
        let rules = self.rate.rules(C::KIND, context)?;
        let mut supervision = Supervision::begin(camera, rules, None, context).await?;
        if waits {
            supervision.supervisor.require_thermometer()?;
        }
        supervision.supervisor.warm(self.ambient);
        supervision.send_all().await?;
        if !waits {
            return Ok(None);
        }
        supervision.wait(Supervisor::has_warmed, self.limit.limit).await?;
        Ok(Some(supervision.supervisor.reading().clone()))
    }
}

fn warn_if_hot(celsius: f64, context: &Context) {
    if celsius > WARMEST_ROOM {
        context
            .console
            .warn(format!("the set point is {celsius} °C: was that meant as °F or kelvin?"));
    }
}
