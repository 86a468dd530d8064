//! `camctl jai sim`.

use jai_wa1000::commands::CAMERA_ID;
use jai_wa1000::sim::{Config, Dialect, Fault, Simulator};
use jai_wa1000::{Client, DEFAULT_BAUD};

use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::verbs::PortArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    port: PortArgs,
    /// The camera's ID, to tell two simulators apart
    #[arg(long, value_name = "TEXT", default_value_t = Config::default().id, value_parser = camera_id)]
    id: String,
    /// The rate at which an earlier user left the camera
    #[arg(long, value_name = "RATE", default_value_t = DEFAULT_BAUD)]
    baud: u32,
    /// Start with the echo on
    #[arg(long)]
    echo: bool,
    /// How to settle what the document leaves open: plain or other
    #[arg(long, default_value = "plain")]
    dialect: Dialect,
    /// What goes wrong: fallback, hex-baud, too-bright, too-dark, timeout, unfinished, or at the Nth
    /// request with a code late@CODE:N, garbled@CODE:N, missing@CODE:N, forgotten@CODE:N
    #[arg(long = "fault", value_name = "FAULT", value_delimiter = ',')]
    faults: Vec<Fault>,
}

fn camera_id(typed: &str) -> Result<String, String> {
    let spec = CAMERA_ID.spec();
    if typed.len() <= spec.max as usize && typed.chars().all(|c| c.is_ascii_graphic()) {
        Ok(typed.into())
    } else {
        Err(format!("an ID has {} of ASCII, and no spaces", spec.values()))
    }
}

pub async fn serve(args: Args, context: &Context) -> Result<()> {
    Client::check_baud(args.baud)?;
    let mut config = Config::default();
    config.id = args.id;
    config.baud = args.baud;
    config.echo = args.echo;
    config.dialect = args.dialect;
    config.faults = args.faults;
    let port = args.port.open(args.baud, context).await?;
    Simulator::new(config).serve(port).await.map_err(|error| Failure::new(Exit::Link, error))
}
