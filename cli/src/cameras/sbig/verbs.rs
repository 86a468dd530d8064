//! The verbs that only these cameras have.

use clap::Subcommand;
use sbig_st::Mode;
use serde_json::json;

use super::{Sbig, auxiliary, baud_rate, buffer, expose, focus, guide, memory, transfer};
use crate::base::failure::Result;
use crate::base::record::Record;
use crate::context::Context;
use crate::context::options::{Consent, Shutter};
use crate::verbs::camera::Camera;
use crate::verbs::imaging::{self, ImagingCamera, cooling};

#[derive(Subcommand)]
pub enum Verb {
    /// Show the camera's readout modes
    #[command(after_help = "Examples:\n  camctl sbig modes")]
    Modes,
    /// Take images
    #[command(after_help = "Examples:\n  camctl sbig expose -t 30 --count 10 -o frames\n  \
        camctl sbig expose -t 30 --type dark\n  camctl sbig expose -t 0.5 --mode LOW --frame 100,40,50,50")]
    Expose(expose::Args),
    /// Serve the camera to astronomy programs (ASCOM Alpaca) and a live web page, until stopped
    #[command(after_help = "Examples:\n  camctl sbig serve --sim\n  \
        camctl sbig serve --listen 0.0.0.0:11111 --allow 192.168.1.0/24 -o frames")]
    Serve(imaging::ServeArgs<Sbig>),
    /// Be an INDI driver on stdin and stdout, for KStars/Ekos and PHD2
    #[command(after_help = "Examples:\n  indiserver indi_camctl_sbig\n  \
        camctl sbig indi --sim -o frames\n\n\
        `camctl indi-drivers` writes the link indi_camctl_sbig, which runs this verb.")]
    Indi(imaging::ServedArgs<Sbig>),
    /// Save an image that is in one of the camera's buffers
    #[command(
        after_help = "Examples:\n  camctl sbig download --last -o frames\n  camctl sbig download -o frames\n  \
        camctl sbig download --buffer dark --mode LOW"
    )]
    Download(transfer::DownloadArgs),
    /// Put a FITS or SBIG Type 3 image into one of the camera's buffers
    #[command(after_help = "Examples:\n  camctl sbig upload master-dark.fits --buffer dark")]
    Upload(transfer::UploadArgs),
    /// Have the camera change or measure a buffer
    #[command(
        subcommand,
        after_help = "Examples:\n  camctl sbig buffer sub-dark\n  \
        camctl sbig buffer centroid --frame 170,100,40,40"
    )]
    Buffer(buffer::Verb),
    /// Repeat a small exposure, and print its peak, centroid and width
    #[command(after_help = "Examples:\n  camctl sbig focus -t 0.5 --frame 170,100,40,40")]
    Focus(focus::Args),
    /// Regulate to a temperature, drive the cooler in open loop, or switch it off
    #[command(after_help = "Examples:\n  camctl sbig cool -15 --wait\n  \
        camctl sbig cool --drive 80%\n  camctl sbig cool off")]
    Cool(cooling::CoolArgs<Sbig>),
    /// Let the sensor rise to the ambient temperature under control
    #[command(after_help = "Examples:\n  camctl sbig warm --wait")]
    Warm(cooling::WarmArgs),
    /// Close the relays that steer the telescope, each for a time
    #[command(after_help = "Examples:\n  camctl sbig guide --x-plus 0.5 --y-minus 200ms")]
    Guide(guide::Args),
    /// Open or close the ST-6's shutter, or show its position
    #[command(after_help = "Examples:\n  camctl sbig shutter close")]
    Shutter {
        /// Where to move it
        #[arg(ignore_case = true)]
        position: Option<Shutter>,
    },
    /// Clear the CCD
    #[command(after_help = "Examples:\n  camctl sbig flush 10")]
    Flush {
        /// How often
        #[arg(default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..), allow_negative_numbers = true)]
        times: u16,
    },
    /// Stop an exposure that another program started
    #[command(after_help = "Examples:\n  camctl sbig abort")]
    Abort,
    /// Show the camera's baud rate, or leave it at another
    #[command(after_help = "Examples:\n  camctl sbig baud 57600")]
    Baud {
        /// The new rate
        #[arg(value_parser = baud_rate)]
        rate: Option<u32>,
    },
    /// Use the AUX port
    #[command(
        subcommand,
        after_help = "Examples:\n  camctl sbig aux configure 9600\n  \
        camctl sbig aux send ':GR#' --listen 0.5"
    )]
    Aux(auxiliary::Verb),
    /// Read, write or call the camera's memory
    #[command(subcommand, after_help = "Examples:\n  camctl sbig memory read F000:0000 64")]
    Memory(memory::Verb),
    /// Restart the camera as if it had just been switched on
    #[command(after_help = "Examples:\n  camctl sbig reset --yes")]
    Reset(Consent),
}

impl Verb {
    pub(super) async fn run(self, camera: &mut Sbig, context: &Context) -> Result<()> {
        match self {
            Self::Modes => {
                show_modes(&camera.client().await?.identity().modes, context);
                Ok(())
            }
            Self::Expose(args) => expose::run(camera, args, context).await,
            Self::Download(args) => transfer::download(camera, args, context).await,
            Self::Upload(args) => transfer::upload(camera, args, context).await,
            Self::Buffer(verb) => verb.run(camera.client().await?, context).await,
            Self::Focus(args) => focus::run(camera, args, context).await,
            Self::Cool(args) => cooling::cool(camera, args, context).await,
            Self::Indi(args) => imaging::indi::run(camera, args, context).await,
            Self::Serve(args) => imaging::serve(camera, args, context).await,
            Self::Warm(args) => cooling::warm(camera, args, context).await,
            Self::Guide(args) => guide::run(camera, args, context).await,
            Self::Shutter { position } => {
                if let Some(position) = position {
                    camera.client().await?.set_shutter(position == Shutter::Open).await?;
                }
                show(camera.get(&["shutter".into()]).await?, context);
                Ok(())
            }
            Self::Flush { times } => Ok(camera.client().await?.flush(times).await?),
            Self::Abort => {
                imaging::abort(camera, context, async |client| Ok(client.abort().await?)).await
            }
            Self::Baud { rate } => {
                if let Some(rate) = rate {
                    camera.client().await?.set_baud(rate).await?;
                }
                show(camera.get(&["baud".into()]).await?, context);
                Ok(())
            }
            Self::Aux(verb) => verb.run(camera, context).await,
            Self::Memory(verb) => verb.run(camera, context).await,
            Self::Reset(consent) => {
                consent.require("reset ends any exposure and forgets the cooler's set point")?;
                Ok(camera.client().await?.reset().await?)
            }
        }
    }
}

/// Prints bare values, as `get` does for one name.
fn show(record: Record, context: &Context) {
    context.console.result(record.0.iter().map(|(_, value)| value.to_string()), &record);
}

fn show_modes(modes: &[Mode], context: &Context) {
    let row = |mode: &Mode| {
        let cells = [
            Some(mode.number.to_string()),
            mode.name.map(String::from),
            Some(format!("{} x {}", mode.width, mode.height)),
            mode.binning.map(|(x, y)| format!("{x} x {y}")),
            mode.gain.map(|gain| format!("{gain} e-/count")),
            mode.pixel_size.map(|(x, y)| format!("{x} x {y} µm")),
        ];
        cells.map(|cell| cell.unwrap_or("-".into())).into()
    };
    let object = |mode: &Mode| {
        let (x_binning, y_binning) = mode.binning.unzip();
        let (pixel_width, pixel_height) = mode.pixel_size.unzip();
        json!({
            "mode": mode.number,
            "name": mode.name,
            "width": mode.width,
            "height": mode.height,
            "x_binning": x_binning,
            "y_binning": y_binning,
            "gain": mode.gain,
            "pixel_width": pixel_width,
            "pixel_height": pixel_height,
        })
    };
    let titles = ["mode", "name", "size", "binning", "gain", "pixel"];
    let objects: Vec<_> = modes.iter().map(object).collect();
    context.console.table(&titles, modes.iter().map(row).collect(), &objects);
}
