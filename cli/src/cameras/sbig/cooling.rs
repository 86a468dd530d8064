//! `cool` and `warm`.

use camcore::text::{parse_celsius, parse_real};
use clap::Args;
use sbig_st::{AMBIENT, Client, Error, Thermal};

use crate::base::failure::{Failure, Result};
use crate::base::record::Record;
use crate::context::Context;
use crate::verbs::cooling::{Gauge, Goal, Patience};

#[derive(Args)]
pub struct CoolArgs {
    /// The set point in °C, or off
    #[arg(value_name = "TEMP", allow_hyphen_values = true, required_unless_present = "drive")]
    goal: Option<Goal>,
    /// A fixed drive in place of a set point, in counts or like 80%; an ST-4X has only this
    #[arg(long, value_name = "DRIVE", value_parser = drive, conflicts_with_all = ["goal", "wait"], allow_hyphen_values = true)]
    drive: Option<Drive>,
    /// Return only when the sensor is within 0.5 °C of the set point
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    patience: Patience,
}

#[derive(Args)]
pub struct WarmArgs {
    /// Return only when the sensor is warm, and switch the cooler off then
    #[arg(long)]
    wait: bool,
    /// The temperature to warm to, in °C
    #[arg(long, value_name = "TEMP", default_value_t = AMBIENT, value_parser = parse_celsius, allow_hyphen_values = true)]
    ambient: f64,
    #[command(flatten)]
    patience: Patience,
}

#[derive(Clone, Copy)]
enum Drive {
    Counts(u16),
    Percent(f64),
}

fn drive(typed: &str) -> Result<Drive, &'static str> {
    let drive = match typed.strip_suffix('%') {
        Some(number) => {
            parse_real(number).ok().filter(|it| (0.0..=100.0).contains(it)).map(Drive::Percent)
        }
        None => typed.parse().ok().map(Drive::Counts),
    };
    drive.ok_or("give a whole number of counts, or 0% to 100%")
}

pub async fn cool(client: &mut Client, args: CoolArgs, context: &Context) -> Result<()> {
    let had_brownout = client.thermal().await?.brownout;
    match (args.goal, args.drive) {
        (Some(Goal::Celsius(celsius)), _) => {
            client.cool(celsius).await.map_err(|error| match Failure::from(error) {
                failure if client.identity().has_regulation => failure,
                failure => failure.advise("camctl sbig cool --drive 100%"),
            })?
        }
        (_, Some(Drive::Counts(counts))) => client.drive_cooler(counts).await?,
        (_, Some(Drive::Percent(percent))) => {
            let unknown =
                || Failure::usage("this ROM does not tell its highest drive: give counts");
            let most = client.identity().max_drive.ok_or_else(unknown)?;
            client.drive_cooler((f64::from(most) * percent / 100.0).round() as u16).await?;
        }
        _ => client.drive_cooler(0).await?,
    }
    if had_brownout {
        context.console.warn(format!("before this, {}", Error::Brownout));
    }
    let thermal = match args.goal {
        Some(Goal::Celsius(_)) if args.wait => {
            let show = progress("cooling", context);
            args.patience.wait(async |limit| client.wait_until_cold(limit, show).await).await?
        }
        _ => client.thermal().await?,
    };
    context.console.assignments(&record(&thermal));
    Ok(())
}

pub async fn warm(client: &mut Client, args: WarmArgs, context: &Context) -> Result<()> {
    client.warm(args.ambient).await?;
    if args.wait {
        let show = progress("warming", context);
        args.patience.wait(async |limit| client.wait_until_warm(limit, show).await).await?;
        client.drive_cooler(0).await?;
    }
    let thermal = client.thermal().await?;
    if thermal.brownout {
        context.console.warn(format!("before this, {}", Error::Brownout));
    }
    context.console.assignments(&record(&thermal));
    Ok(())
}

fn record(thermal: &Thermal) -> Record {
    let known = [("setpoint", thermal.set_point), ("temperature", thermal.sensor)];
    let known =
        known.into_iter().filter_map(|(name, celsius)| Some((name.into(), celsius?.into())));
    Record(known.collect()).with("drive", thermal.drive)
}

fn progress(label: &str, context: &Context) -> impl FnMut(&Thermal) {
    let gauge = Gauge::new(label, context);
    move |Thermal { sensor, set_point, drive, .. }| {
        if let (Some(sensor), Some(set_point)) = (sensor, set_point) {
            gauge.show(*sensor, *set_point, Some(format!("drive {drive}")));
        }
    }
}
