//! `camctl axiom sim`.

use std::path::PathBuf;

use axiom_daemon_proto::daemon::Listener;
use axiom_daemon_proto::sim::{Config, Fault, Simulator};

use crate::base::failure::{Failure, Result};
use crate::context::Context;
use crate::verbs::announce;

#[derive(clap::Args)]
pub struct Args {
    /// The socket to listen at [default: one in a new temporary folder]
    #[arg(long, value_name = "PATH")]
    listen: Option<PathBuf>,
    /// What goes wrong: deployed (the faults of apertus's daemon), patched (the same, but it clears
    /// bits), sticky-bits, or at request N (from 1) stall@N, disconnect@N, corrupt@N
    #[arg(long = "fault", value_name = "FAULT", value_delimiter = ',')]
    faults: Vec<Fault>,
    /// As for the verb daemon
    #[arg(long)]
    gains_by_value: bool,
}

pub async fn serve(args: Args, context: &Context) -> Result<()> {
    let folder;
    let path = match args.listen {
        Some(path) => path,
        None => {
            folder = tempfile::tempdir()
                .map_err(|it| Failure::cannot_write(&std::env::temp_dir(), it))?;
            folder.path().join("axiom.uds")
        }
    };
    let mut config = Config::default();
    config.faults = args.faults;
    config.gains_by_value = args.gains_by_value;
    let listener = Listener::bind(&path).await?;
    announce(&path.to_string_lossy(), context);
    Ok(Simulator::new(config).serve(listener).await?)
}
