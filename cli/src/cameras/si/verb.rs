//! The verbs that only these cameras have.

use std::path::PathBuf;
use std::time::Duration;

use clap::Subcommand;
use serde_json::json;
use si_xcp::Client;

use super::imaging::AcquireArgs;
use super::{Si, control, discover, show};
use crate::base::failure::Result;
use crate::context::Context;
use crate::context::options::Shutter;
use crate::verbs::imaging::{self, DownloadArgs, ExposeArgs, FileArgs, ImagingCamera, cooling};

#[derive(Subcommand)]
pub enum Verb {
    /// List the camera servers on the local networks, each with its address for -d
    #[command(
        after_help = "Examples:\n  camctl si discover --sim\n  camctl si discover --to 127.0.0.1 --json"
    )]
    Discover {
        /// Ask only this HOST or HOST:PORT, not every local network
        #[arg(long, value_name = "ADDRESS")]
        to: Option<String>,
    },
    /// Show every status item
    #[command(
        after_help = "Examples:\n  camctl si status --sim\n  camctl si status --raw --json -d /dev/ttyUSB0"
    )]
    Status,
    /// List the files in which the camera describes itself
    #[command(after_help = "Examples:\n  camctl si files --sim")]
    Files,
    /// Write one of the camera's files to stdout
    #[command(after_help = "Examples:\n  camctl si fetch setup.xml --sim > setup.xml")]
    Fetch {
        /// A name from `files`
        name: String,
    },
    /// Print a saved XML file as a table, with no camera
    #[command(
        after_help = "Examples:\n  camctl si show setup.xml\n  camctl si show status.xml --json"
    )]
    Show {
        /// The file, or - for stdin
        file: PathBuf,
    },
    /// List the camera's commands
    #[command(after_help = "Examples:\n  camctl si commands --sim")]
    Commands,
    /// Run one of the camera's commands, with its argument checked
    #[command(
        after_help = "Examples:\n  camctl si run MS_LEFT --sim\n  camctl si run CLEAR never --sim"
    )]
    Run {
        /// A name from `commands`
        command: String,
        /// A number, or an entry of the command's menu
        #[arg(value_name = "ARG", allow_negative_numbers = true)]
        argument: Option<String>,
    },
    /// Take images: over HTTP into files, beside a serial line into the frame grabber
    #[command(
        after_help = "Examples:\n  camctl si expose -t 1.5 --sim -o frames\n  camctl si expose -t 20ms --type dark --count 5 -d http://ccd.example\n  camctl si expose -t 0.5 --trigger --for 5m --sim"
    )]
    Expose {
        #[command(flatten)]
        expose: ExposeArgs,
        #[command(flatten)]
        acquire: AcquireArgs,
        #[command(flatten)]
        files: FileArgs<Si>,
    },
    /// Save the frame that the camera holds, over HTTP
    #[command(
        after_help = "Examples:\n  camctl si download --last -o frames -d http://ccd.example\n  camctl si download -o frames -d http://ccd.example"
    )]
    Download(DownloadArgs<Si>),
    /// Stop an exposure or readout
    #[command(after_help = "Examples:\n  camctl si abort --sim")]
    Abort,
    /// Open or close the shutter, or print its state
    #[command(after_help = "Examples:\n  camctl si shutter open --sim\n  camctl si shutter --sim")]
    Shutter {
        /// What to do
        #[arg(ignore_case = true)]
        state: Option<Shutter>,
    },
    /// Work with the readout modes that the camera stores
    #[command(
        subcommand,
        after_help = "Examples:\n  camctl si mode list --sim\n  camctl si mode save 2 --sim"
    )]
    Mode(control::Mode),
    /// Serve the camera to astronomy programs (ASCOM Alpaca) and a live web page, until stopped
    #[command(after_help = "Examples:\n  camctl si serve --sim\n  \
        camctl si serve --listen 0.0.0.0:11111 --allow 192.168.1.0/24 -o frames")]
    Serve(imaging::ServeArgs<Si>),
    /// Be an INDI driver on stdin and stdout, for KStars/Ekos and PHD2
    #[command(after_help = "Examples:\n  indiserver indi_camctl_si\n  \
        camctl si indi --sim -o frames\n\n\
        `camctl indi-drivers` writes the link indi_camctl_si, which runs this verb.")]
    Indi(imaging::ServedArgs<Si>),
    /// Cool the sensor to a temperature, or switch the cooler off
    #[command(
        after_help = "Examples:\n  camctl si cool -80 --wait --sim\n  camctl si cool off --sim"
    )]
    Cool(cooling::CoolArgs<Si>),
    /// Let the sensor rise to the ambient temperature under control
    #[command(after_help = "Examples:\n  camctl si warm --wait --sim")]
    Warm(cooling::WarmArgs),
}

impl Verb {
    pub async fn run(self, camera: &mut Si, context: &Context) -> Result<()> {
        let console = &context.console;
        let scale = camera.scale();
        match self {
            Self::Discover { to } => discover::run(to, &camera.target, context).await?,
            Self::Status => show::status(&camera.client().await?.status().await?, scale, console),
            Self::Files => show::files(camera.client().await?.files().await?, console),
            Self::Fetch { name } => {
                show::file(&name, &camera.client().await?.fetch(&name).await?, console)
            }
            Self::Show { file } => show::saved(&file, scale, console)?,
            Self::Commands => {
                show::commands(camera.client().await?.commands().await?, scale, console)
            }
            Self::Run { command, argument } => {
                let lines =
                    camera.client().await?.run(&command, argument.as_deref(), scale).await?;
                console.result(&lines, &json!({ "reply": lines }));
            }
            Self::Expose { expose, acquire, files } => {
                let options = acquire.options(files.wants_own_format());
                imaging::expose(camera, &expose.order()?, &options, &files, None, context).await?
            }
            Self::Download(args) if args.last => {
                imaging::download_last(camera, args, context).await?
            }
            Self::Download(args) => {
                let fetch = async |client: &mut Client, limit: Option<Duration>| {
                    Ok(client.download_frame(limit.unwrap_or_default()).await?)
                };
                imaging::download(camera, args, None, context, fetch).await?
            }
            Self::Indi(args) => imaging::indi::run(camera, args, context).await?,
            Self::Serve(args) => imaging::serve(camera, args, context).await?,
            Self::Abort => {
                imaging::abort(camera, context, async |client| Ok(client.abort().await?)).await?
            }
            Self::Shutter { state } => {
                control::shutter(camera.client().await?, state, context).await?
            }
            Self::Mode(mode) => control::mode(camera, mode, context).await?,
            Self::Cool(args) => cooling::cool(camera, args, context).await?,
            Self::Warm(args) => cooling::warm(camera, args, context).await?,
        }
        Ok(())
    }
}
