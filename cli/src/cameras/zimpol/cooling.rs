//! `cool`, `warm` and `shutdown`.

use camcore::text::parse_celsius;
use clap::Args;
use zimpol_proto::{AMBIENT, Client, Thermal};

use super::Zimpol;
use crate::base::failure::Result;
use crate::base::record::Record;
use crate::context::Context;
use crate::context::options::Consent;
use crate::verbs::cooling::{Gauge, Goal, Patience};

/// In °C. The camera states no limit, but no room is warmer.
const WARMEST_ROOM: f64 = 45.0;

#[derive(Args)]
pub struct CoolArgs {
    /// The set point in °C
    #[arg(value_name = "TEMP", value_parser = set_point, allow_hyphen_values = true)]
    celsius: f64,
    /// Return only when the sensor is within 0.5 °C of it
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    patience: Patience,
}

#[derive(Args)]
pub struct WarmArgs {
    /// Return only when the camera is safe to switch off
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    warming: Warming,
}

#[derive(Args)]
pub struct ShutdownArgs {
    #[command(flatten)]
    consent: Consent,
    #[command(flatten)]
    warming: Warming,
}

#[derive(Args)]
struct Warming {
    /// The temperature to warm to, in °C
    #[arg(long, value_name = "TEMP", default_value_t = AMBIENT, value_parser = parse_celsius, allow_hyphen_values = true)]
    ambient: f64,
    #[command(flatten)]
    patience: Patience,
}

fn set_point(typed: &str) -> Result<f64, String> {
    match typed.parse() {
        Ok(Goal::Celsius(celsius)) => Ok(celsius),
        Ok(Goal::Off) => Err("a sudden rise wears the sensor: use `warm --wait`".into()),
        Err(why) => Err(why.to_string()),
    }
}

fn warn_if_hot(celsius: f64, context: &Context) {
    if celsius > WARMEST_ROOM {
        context
            .console
            .warn(format!("the set point is {celsius} °C: was that meant as °F or kelvin?"));
    }
}

pub async fn cool(client: &mut Client, args: CoolArgs, context: &Context) -> Result<()> {
    warn_if_hot(args.celsius, context);
    let mut state = Record::default().with("tr", client.cool(args.celsius).await?);
    if args.wait {
        let show = progress("cooling", context);
        let cold = args.patience.wait(async |limit| client.wait_until_cold(limit, show).await);
        state = record(&cold.await?);
    }
    context.console.assignments(&state);
    Ok(())
}

pub async fn warm(client: &mut Client, args: WarmArgs, context: &Context) -> Result<()> {
    let Warming { ambient, patience } = args.warming;
    warn_if_hot(ambient, context);
    let state = if args.wait {
        let show = progress("warming", context);
        let safe = patience.wait(async |limit| client.warm_until_safe(ambient, limit, show).await);
        record(&safe.await?)
    } else {
        Record::default().with("tr", client.warm(ambient).await?)
    };
    context.console.assignments(&state);
    Ok(())
}

pub async fn shutdown(camera: &mut Zimpol, args: ShutdownArgs, context: &Context) -> Result<()> {
    args.consent.require("after shutdown the camera needs a power cycle")?;
    let Warming { ambient, patience } = args.warming;
    warn_if_hot(ambient, context);
    let (client, show) = (camera.client().await?, progress("warming", context));
    let thermal = patience.wait(async |limit| client.shutdown(ambient, limit, show).await).await?;
    context.console.assignments(&record(&thermal));
    Ok(())
}

fn record(thermal: &Thermal) -> Record {
    Record::default()
        .with("tr", thermal.set_point)
        .with("tc", thermal.sensor)
        .with("pp", thermal.power)
}

fn progress(label: &str, context: &Context) -> impl FnMut(&Thermal) {
    let gauge = Gauge::new(label, context);
    move |Thermal { sensor, set_point, power, .. }| {
        gauge.show(*sensor, *set_point, Some(format!("power {power:.2}")));
    }
}
