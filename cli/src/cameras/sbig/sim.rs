//! `camctl sbig sim`.

use camcore::text::parse_real;
use sbig_st::sim::{Config, Fault, Pattern, Scene, Simulator};
use sbig_st::{DEFAULT_BAUD, Model, Version};

use super::baud_rate;
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::verbs::PortArgs;
use crate::verbs::imaging::SceneryArgs;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  camctl sbig sim --model st5 --paced\n  \
    camctl sbig sim --rom 2.01 --fault garble@20,lost-ack@sub_dark")]
pub struct Args {
    #[command(flatten)]
    port: PortArgs,
    /// st4x, st5 or st6
    #[arg(long, default_value = "st6")]
    model: Model,
    /// The firmware; the ST-6 had 1.0, 2.0, 2.01, 3.0 and 3.01 [default: the newest]
    #[arg(long, value_name = "VERSION")]
    rom: Option<Version>,
    /// The rate at which the camera starts [default: 9600]
    #[arg(long, value_name = "RATE", value_parser = baud_rate)]
    baud: Option<u32>,
    /// The fastest rate that it accepts
    #[arg(long, value_name = "RATE", default_value_t = Config::default().max_baud)]
    max_baud: u32,
    /// The head offset that an ST-6 needs
    #[arg(long, value_name = "0-255", default_value_t = Config::default().head_offset)]
    head_offset: u8,
    #[command(flatten)]
    scenery: SceneryArgs,
    /// Let the stars drift, as on a mount that tracks badly and in unsteady air
    #[arg(long)]
    drift: bool,
    /// What frames show: stars (the scene), or test (a formula, so that any wrong pixel shows)
    #[arg(long, default_value = "stars")]
    pattern: Pattern,
    /// Read out and work on buffers in no time
    #[arg(long)]
    no_delay: bool,
    /// How fast the sensor's temperature moves, in °C a second
    #[arg(long, value_name = "RATE", default_value_t = Config::default().ramp, value_parser = parse_real)]
    ramp: f64,
    /// What goes wrong: every Nth time garble@N, length@N, cut@N, drop@N, nak@N; once
    /// lost-ack@COMMAND, lost-request@COMMAND, ignored@COMMAND; gaps, noisy-above@BAUD,
    /// mute-above@BAUD, brownout@SECONDS, power-cut@SECONDS, restart@N (in the Nth exposure),
    /// late-status, slow-readout, overshoot
    #[arg(long = "fault", value_name = "FAULT", value_delimiter = ',')]
    faults: Vec<Fault>,
}

pub async fn serve(args: Args, context: &Context) -> Result<()> {
    let mut config = Config::default();
    config.model = args.model;
    config.rom = args.rom;
    config.baud = args.baud.unwrap_or(DEFAULT_BAUD);
    config.max_baud = args.max_baud;
    config.head_offset = args.head_offset;
    config.pattern = args.pattern;
    config.no_delay = args.no_delay;
    config.ramp = args.ramp;
    config.faults = args.faults;
    config.world = args.scenery.world(Scene::Stars, context)?;
    if args.drift {
        config.world.start_drifting();
    }
    let port = args.port.open(config.baud, context).await?;
    Simulator::new(config).serve(port).await.map_err(|error| Failure::new(Exit::Link, error))
}
