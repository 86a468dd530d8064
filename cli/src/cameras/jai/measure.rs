//! `calibrate`, `auto` and `blemish`.

use std::time::Duration;

use clap::{Args, Subcommand, ValueEnum};
use jai_wa1000::commands::{Sensor, Table, Verdict};
use jai_wa1000::{Auto, Calibration};
use serde_json::json;

use super::Jai;
use crate::base::failure::{Failure, Result};
use crate::base::record::Record;
use crate::context::Context;
use crate::context::options::duration;

#[derive(Args)]
pub struct SensorArg {
    /// Which sensor
    #[arg(long, value_name = "1|2", default_value = "1")]
    sensor: Sensor,
}

#[derive(Args)]
pub struct CalibrateArgs {
    /// What to measure
    #[arg(ignore_case = true)]
    correction: Correction,
    #[command(flatten)]
    of: SensorArg,
    /// With shading on sensor 2: also bring it to sensor 1's level
    #[arg(long)]
    match_level: bool,
    /// After a success, leave the new data in use
    #[arg(long = "use")]
    use_result: bool,
    /// The longest to wait for the verdict
    #[arg(long = "for", value_name = "TIME", default_value = "30s", value_parser = duration, allow_hyphen_values = true)]
    limit: Duration,
}

#[derive(Clone, Copy, ValueEnum)]
enum Correction {
    Shading,
    Gain,
    Black,
}

#[derive(Subcommand)]
pub enum AutoVerb {
    /// Replace the line rate by one that reaches the reference level AL; needs the internal trigger
    #[command(after_help = "Examples:\n  camctl jai auto line-rate --sensor 2 --sim")]
    LineRate(SensorArg),
    /// Replace sensor 2's gain by one that matches sensor 1
    #[command(after_help = "Examples:\n  camctl jai auto balance-gain --sim")]
    BalanceGain,
    /// Replace sensor 2's exposure by one that matches sensor 1
    #[command(after_help = "Examples:\n  camctl jai auto balance-shutter --sim")]
    BalanceShutter,
}

#[derive(Subcommand)]
pub enum BlemishVerb {
    /// Replace the list by the bad pixels that the camera finds with the threshold BLMT
    #[command(after_help = "Examples:\n  camctl jai blemish detect --sim")]
    Detect(SensorArg),
    /// Show the pixel in each slot
    #[command(after_help = "Examples:\n  camctl jai blemish list --sensor 2 --sim")]
    List(SensorArg),
    /// Replace the pixel in one slot
    #[command(after_help = "Examples:\n  camctl jai blemish set 3 517 --sim\n  \
                            camctl jai blemish set 3 off --sim")]
    Set {
        /// 1 to 8
        slot: usize,
        /// 1 to 1022, or off
        #[arg(value_parser = pixel, allow_negative_numbers = true)]
        pixel: i32,
        #[command(flatten)]
        of: SensorArg,
    },
}

fn pixel(typed: &str) -> Result<i32, &'static str> {
    if typed.eq_ignore_ascii_case("off") {
        return Ok(Table::NO_BLEMISH);
    }
    typed.parse().map_err(|_| "it is a pixel's number, or off")
}

pub async fn calibrate(camera: &mut Jai, args: CalibrateArgs, context: &Context) -> Result<()> {
    let sensor = args.of.sensor;
    let calibration = match (args.correction, args.match_level) {
        (Correction::Shading, false) => Calibration::Shading,
        (Correction::Gain, false) => Calibration::Gain,
        (Correction::Black, false) => Calibration::Black,
        (Correction::Shading, true) if sensor == Sensor::Two => Calibration::MatchedShading,
        _ => return Err(Failure::usage("--match-level is for `shading --sensor 2` only")),
    };
    let client = camera.client().await?;
    let bar = context.console.progress("calibrating", None);
    bar.enable_steady_tick(Duration::from_millis(250));
    if args.use_result {
        client.calibrate_and_use(calibration, sensor, args.limit).await?;
    } else {
        client.calibrate(calibration, sensor, args.limit).await?;
    }
    drop(bar);
    let data_in_use = client.get(calibration.selector(sensor)).await?;
    let report = Record::default()
        .with("calibration", calibration.to_string())
        .with("sensor", sensor as u8)
        .with("verdict", Verdict::Succeeded.to_string())
        .with("data_in_use", data_in_use.to_string());
    context.console.record(&report);
    Ok(())
}

pub async fn auto(camera: &mut Jai, verb: AutoVerb, context: &Context) -> Result<()> {
    let auto = match verb {
        AutoVerb::LineRate(of) => Auto::LineRate(of.sensor),
        AutoVerb::BalanceGain => Auto::BalanceGain,
        AutoVerb::BalanceShutter => Auto::BalanceShutter,
    };
    let client = camera.client().await?;
    client.auto(auto).await?;
    let setting = auto.setting();
    match client.get(setting).await {
        Ok(chosen) => {
            context.console.assignments(&Record::default().with(setting.spec().code, chosen))
        }
        Err(refusal @ jai_wa1000::Error::Refused { .. }) => {
            context.console.warn(refusal.to_string())
        }
        Err(error) => return Err(error.into()),
    }
    Ok(())
}

pub async fn blemish(camera: &mut Jai, verb: BlemishVerb, context: &Context) -> Result<()> {
    let (BlemishVerb::Detect(of) | BlemishVerb::List(of) | BlemishVerb::Set { of, .. }) = &verb;
    let table = Table::blemishes(of.sensor);
    if let BlemishVerb::Set { slot, pixel, .. } = verb {
        table.check_entry(slot, pixel)?;
    }
    let client = camera.client().await?;
    if let BlemishVerb::Detect(_) = verb {
        client.detect_blemishes(of.sensor).await?;
    }
    let _whole = context.stop.defer("the blemish index may have been left at another slot");
    let slots: Vec<(usize, i32)> = match verb {
        BlemishVerb::Set { slot, pixel, .. } => {
            vec![(slot, client.write_table_entry(table, slot, pixel).await?)]
        }
        _ => table.indices().zip(client.read_table(table, |_, _| {}).await?).collect(),
    };
    let (mut rows, mut objects) = (Vec::new(), Vec::new());
    for (slot, pixel) in slots {
        let pixel = Some(pixel).filter(|&pixel| pixel != Table::NO_BLEMISH);
        rows.push(vec![slot.to_string(), pixel.map_or("off".into(), |it| it.to_string())]);
        objects.push(json!({ "slot": slot, "pixel": pixel }));
    }
    context.console.table(&["slot", "pixel"], rows, &objects);
    Ok(())
}
