//! `guide`.

use camcore::text::parse_seconds;
use clap::ArgGroup;
use sbig_st::{Client, Guide};

use super::Sbig;
use crate::base::failure::Result;
use crate::context::Context;
use crate::verbs::imaging::{self, Pulses};

#[derive(clap::Args)]
#[command(group = ArgGroup::new("relays").required(true).multiple(true))]
pub struct Args {
    /// Close the +x relay for this time, in steps of 0.01 s
    #[arg(long, group = "relays", value_name = "TIME", value_parser = parse_seconds, allow_hyphen_values = true)]
    x_plus: Option<f64>,
    /// The same for -x
    #[arg(long, group = "relays", value_name = "TIME", value_parser = parse_seconds, allow_hyphen_values = true)]
    x_minus: Option<f64>,
    /// The same for +y
    #[arg(long, group = "relays", value_name = "TIME", value_parser = parse_seconds, allow_hyphen_values = true)]
    y_plus: Option<f64>,
    /// The same for -y
    #[arg(long, group = "relays", value_name = "TIME", value_parser = parse_seconds, allow_hyphen_values = true)]
    y_minus: Option<f64>,
    /// The same for the alarm
    #[arg(long, group = "relays", value_name = "TIME", value_parser = parse_seconds, allow_hyphen_values = true)]
    alarm: Option<f64>,
    /// Open all relays now
    #[arg(long, group = "relays", conflicts_with_all = ["x_plus", "x_minus", "y_plus", "y_minus", "alarm"])]
    stop: bool,
    /// Return at once, while the pulses run
    #[arg(long)]
    no_wait: bool,
}

pub async fn run(camera: &mut Sbig, args: Args, context: &Context) -> Result<()> {
    let pulses = Pulses {
        x_plus: args.x_plus.unwrap_or_default(),
        x_minus: args.x_minus.unwrap_or_default(),
        y_plus: args.y_plus.unwrap_or_default(),
        y_minus: args.y_minus.unwrap_or_default(),
        alarm: args.alarm.unwrap_or_default(),
    };
    let times = relay_times(pulses);
    times.check()?;
    let run = async |client: &mut Client| Ok(client.guide(times).await?);
    imaging::guide(camera, pulses, (!args.stop && !args.no_wait).then_some(run), context).await
}

pub fn relay_times(pulses: Pulses) -> Guide {
    let mut times = Guide::default();
    times.x_plus = pulses.x_plus;
    times.x_minus = pulses.x_minus;
    times.y_plus = pulses.y_plus;
    times.y_minus = pulses.y_minus;
    times.alarm = pulses.alarm;
    times
}
