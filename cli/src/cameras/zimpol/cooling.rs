//! `cool`, `warm` and `shutdown`.

use camcore::text::parse_real;
use clap::Args;
use zimpol_proto::{AMBIENT, Client, Thermal};

use super::Zimpol;
use crate::args::Consent;
use crate::context::Context;
use crate::cooling::{Gauge, Patience};
use crate::failure::Result;
use crate::value::Record;

#[derive(Args)]
pub struct CoolArgs {
    /// The set point in °C
    #[arg(value_name = "TEMP", value_parser = parse_real, allow_hyphen_values = true)]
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
    #[arg(long, value_name = "TEMP", default_value_t = AMBIENT, value_parser = parse_real, allow_hyphen_values = true)]
    ambient: f64,
    #[command(flatten)]
    patience: Patience,
}

pub async fn cool(client: &mut Client, args: CoolArgs, context: &Context) -> Result<()> {
    let mut state = Record::default().with("tr", client.cool(args.celsius).await?);
    if args.wait {
        state = record(
            &client.wait_until_cold(args.patience.limit, progress("cooling", context)).await?,
        );
    }
    context.console.assignments(&state);
    Ok(())
}

pub async fn warm(client: &mut Client, args: WarmArgs, context: &Context) -> Result<()> {
    let Warming { ambient, patience } = args.warming;
    let state = if args.wait {
        record(
            &client.warm_until_safe(ambient, patience.limit, progress("warming", context)).await?,
        )
    } else {
        Record::default().with("tr", client.warm(ambient).await?)
    };
    context.console.assignments(&state);
    Ok(())
}

pub async fn shutdown(camera: &mut Zimpol, args: ShutdownArgs, context: &Context) -> Result<()> {
    args.consent.require("after shutdown the camera needs a power cycle")?;
    let Warming { ambient, patience } = args.warming;
    let client = camera.client().await?;
    let thermal = client.shutdown(ambient, patience.limit, progress("warming", context)).await?;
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
