//! `guide`.

use camcore::text::parse_seconds;
use clap::ArgGroup;
use sbig_st::Guide;

use super::Sbig;
use crate::base::failure::Result;
use crate::verbs::imaging::ImagingCamera;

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

pub async fn run(camera: &mut Sbig, args: Args) -> Result<()> {
    let mut pulses = Guide::default();
    pulses.x_plus = args.x_plus.unwrap_or_default();
    pulses.x_minus = args.x_minus.unwrap_or_default();
    pulses.y_plus = args.y_plus.unwrap_or_default();
    pulses.y_minus = args.y_minus.unwrap_or_default();
    pulses.alarm = args.alarm.unwrap_or_default();
    pulses.check()?;
    let client = camera.client().await?;
    Ok(match args {
        Args { stop: true, .. } => client.stop_guiding().await,
        Args { no_wait: true, .. } => client.start_guiding(pulses).await,
        _ => client.guide(pulses).await,
    }?)
}
