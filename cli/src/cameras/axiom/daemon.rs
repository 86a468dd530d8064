//! `camctl axiom daemon`.

use std::path::PathBuf;

use axiom_daemon_proto::daemon::{Backend, Config, Daemon, Listener};

use crate::base::failure::{Failure, Result};
use crate::context::user_file::read_text;
use crate::context::{Context, Target};
use crate::verbs::announce;

#[derive(clap::Args)]
pub struct Args {
    /// Drive the real sensor, through /dev/mem. Without this or --map, the registers are in memory
    #[arg(long, conflicts_with = "map")]
    dev_mem: bool,
    /// Map the registers from an ordinary file of at least 512 bytes
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// The file that must say "operating" before each access [default with --dev-mem or --map:
    /// /sys/class/fpga_manager/fpga0/state]
    #[arg(long, value_name = "FILE")]
    fpga_state: Option<PathBuf>,
    /// A file that must also exist before each access. The firmware's is /tmp/axiom.started
    #[arg(long, value_name = "FILE")]
    ready_file: Option<PathBuf>,
    /// Read "set analog_gain 2" as gain 2. Without this it is index 2, as with apertus's daemon
    #[arg(long)]
    gains_by_value: bool,
    /// A description.json for the handshake, in place of the built-in one
    #[arg(long, value_name = "FILE")]
    description: Option<PathBuf>,
}

pub async fn run(args: Args, target: &Target, context: &Context) -> Result<()> {
    let Some(path) = target.address()? else {
        return Err(Failure::usage("daemon takes no --sim").advise("use the verb sim"));
    };
    crate::context::logging::start_for_service(&context.options);
    let mut config = Config::default();
    config.fpga_state = args.fpga_state;
    config.ready_file = args.ready_file;
    config.gains_by_value = args.gains_by_value;
    config.backend = match args.map {
        Some(file) => Backend::File(file),
        None if args.dev_mem => Backend::DeviceMemory,
        None => Backend::Memory,
    };
    config.description = args.description.map(|file| read_text(&file, 1)).transpose()?;
    let backend = config.backend.clone();
    let mut daemon = Daemon::new(config)?;
    context.console.warn_once(daemon.take_warnings());
    let listener = Listener::bind(path).await?;
    announce(path, context);
    tracing::info!(?backend, "serving at {path}");
    if backend == Backend::Memory {
        tracing::warn!("the registers are only in memory: --dev-mem drives the sensor");
    }
    Ok(daemon.serve(listener).await?)
}
