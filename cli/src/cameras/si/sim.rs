//! `camctl si sim`.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use camcore::text::parse_real;
use si_xcp::DEFAULT_BAUD;
use si_xcp::sim::{Config, Fault, Scene, Simulator};
use si_xcp::wire::{DISCOVERY_PORT, MAX_FILE, MAX_IMAGE};
use tokio::net::UdpSocket;

use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::context::options::duration;
use crate::context::user_file;
use crate::verbs::imaging::SceneryArgs;
use crate::verbs::{PortArgs, announce, listen};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  camctl si sim\n  camctl si sim --http 8080 --files my-camera")]
pub struct Args {
    /// Serve HTTP at PORT or HOST:PORT, not a serial line [default: any free port]
    #[arg(long, value_name = "ADDRESS", num_args = 0..=1, default_missing_value = "0", conflicts_with_all = ["listen", "paced"])]
    http: Option<String>,
    /// Also answer `discover` at this UDP PORT or HOST:PORT, which is printed second [default: 49858]
    #[arg(long, value_name = "ADDRESS", requires = "http")]
    discovery: Option<Option<String>>,
    #[command(flatten)]
    port: PortArgs,
    /// The camera's baud rate
    #[arg(long, value_name = "RATE", default_value_t = DEFAULT_BAUD, value_parser = clap::value_parser!(u32).range(300..))]
    baud: u32,
    /// Serve the XML files, and any image.fit, of this folder
    #[arg(long, value_name = "DIR")]
    files: Option<PathBuf>,
    #[command(flatten)]
    scenery: SceneryArgs,
    /// Let the stars drift, as on a mount that tracks badly and in unsteady air
    #[arg(long)]
    drift: bool,
    /// The cooling ramp in °C a second
    #[arg(long, value_name = "RATE", default_value_t = Config::default().ramp, value_parser = parse_real)]
    ramp: f64,
    /// How long a readout takes [default: 60ms]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    readout: Option<Duration>,
    /// How long a triggered exposure waits for its trigger [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    trigger_after: Option<Duration>,
    /// What goes wrong or differs: flip[@N], cut[@N], other-crc, prompt-lf, prompt-crlf, echo-lf,
    /// echo-crlf, stale-progress, ignore-set, leak, dead-gauge, abort-result, other-exposure,
    /// stale-status, restarting-counter
    #[arg(long = "fault", value_name = "FAULT", value_delimiter = ',')]
    faults: Vec<Fault>,
}

pub async fn serve(args: Args, context: &Context) -> Result<()> {
    let mut config = Config::default();
    config.files = args.files.as_deref().map(read_folder).transpose()?.unwrap_or_default();
    config.ramp = args.ramp;
    config.readout = args.readout.unwrap_or(config.readout);
    config.trigger_delay = args.trigger_after.unwrap_or(config.trigger_delay);
    config.faults = args.faults;
    config.world = args.scenery.world(Scene::Stars, context)?;
    if args.drift {
        config.world.start_drifting();
    }
    let simulator = Simulator::new(config);
    let served = match args.http {
        Some(address) => {
            let (listener, address) = listen(&address).await?;
            let searches = match args.discovery {
                Some(at) => {
                    Some(listen_for_searches(&at.unwrap_or(DISCOVERY_PORT.to_string())).await?)
                }
                None => None,
            };
            announce(&format!("http://{address}"), context);
            if let Some((socket, address)) = searches {
                announce(&address, context);
                let simulator = simulator.clone();
                tokio::spawn(async move { simulator.serve_discovery(socket).await });
            }
            simulator.serve_http(listener).await
        }
        None => simulator.serve(args.port.open(args.baud, context).await?).await,
    };
    served.map_err(|error| Failure::new(Exit::Link, error))
}

/// Listens at `HOST:PORT`, or at a bare `PORT` on loopback. Returns the address for `--to`.
pub async fn listen_for_searches(address: &str) -> Result<(UdpSocket, String)> {
    let bound = match address.parse::<u16>() {
        Ok(port) => UdpSocket::bind(("127.0.0.1", port)).await,
        Err(_) => UdpSocket::bind(address).await,
    };
    bound.and_then(|socket| socket.local_addr().map(|local| (socket, local.to_string()))).map_err(
        |error| {
            let exit =
                if error.kind() == ErrorKind::AddrInUse { Exit::Unreachable } else { Exit::Usage };
            Failure::new(exit, format!("cannot listen at {address}: {error}"))
                .advise("give --discovery another PORT or HOST:PORT; port 0 takes any free one")
        },
    )
}

fn read_folder(folder: &Path) -> Result<Vec<(String, Vec<u8>)>> {
    let unreadable = |error| Failure::usage(format!("cannot read {}: {error}", folder.display()));
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let limit = match name.to_lowercase() {
            name if name.starts_with('.') || !path.is_file() => continue,
            name if name.ends_with(".xml") => MAX_FILE,
            name if name == "image.fit" => MAX_IMAGE,
            _ => continue,
        };
        files.push((name, user_file::read_bytes(&path, limit as u64 >> 20)?));
    }
    files.sort();
    if files.is_empty() {
        return Err(Failure::usage(format!("{} holds no XML file", folder.display()))
            .advise("`camctl si fetch NAME > FILE` saves a camera's file"));
    }
    Ok(files)
}
