//! `camctl zimpol sim`.

use camcore::text::parse_real;
use zimpol_proto::sim::{Config, Dialect, Fault, Pattern, Scene, Simulator};

use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::verbs::imaging::SceneryArgs;
use crate::verbs::{announce, listen};

#[derive(clap::Args)]
pub struct Args {
    /// Where to listen: PORT or HOST:PORT. Port 0 takes any free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:15000")]
    listen: String,
    /// Send frames without waiting out their exposure
    #[arg(long)]
    no_delay: bool,
    /// The firmware to imitate: current, future, or irsol for IRSOL's server
    #[arg(long, default_value = "current")]
    dialect: Dialect,
    #[command(flatten)]
    scenery: SceneryArgs,
    /// What frames show: sun (the scene), or count (pixel i of frame ifn is i + ifn)
    #[arg(long, default_value = "sun")]
    pattern: Pattern,
    /// The cooling ramp in °C a second
    #[arg(long, value_name = "RATE", default_value_t = Config::default().ramp, value_parser = parse_real)]
    ramp: f64,
    /// What goes wrong: split, no-halt, or at frame N (from 1) stall@N, disconnect@N, error@N,
    /// short@N, trip@N, repeat-phase@N
    #[arg(long = "fault", value_name = "FAULT", value_delimiter = ',')]
    faults: Vec<Fault>,
}

pub async fn serve(args: Args, context: &Context) -> Result<()> {
    if args.dialect == Dialect::Irsol && !args.faults.is_empty() {
        return Err(Failure::usage("--dialect irsol takes no --fault"));
    }
    let mut config = Config::default();
    config.no_delay = args.no_delay;
    config.dialect = args.dialect;
    config.pattern = args.pattern;
    config.ramp = args.ramp;
    config.faults = args.faults;
    config.world = args.scenery.world(Scene::Sun, context)?;
    let (listener, address) = listen(&args.listen).await?;
    announce(&address.to_string(), context);
    Simulator::new(config).serve(listener).await.map_err(|error| Failure::new(Exit::Link, error))
}
