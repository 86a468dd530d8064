//! `expose`.

use sbig_st::{Antiblooming, Options, Readout};
use tokio::sync::mpsc;

use super::Sbig;
use crate::base::failure::{Failure, Result};
use crate::context::Context;
use crate::verbs::imaging::{self, ExposeArgs, FileArgs};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    expose: ExposeArgs,
    #[command(flatten)]
    head: Head,
    /// off, low, medium, high, mid, or the gate's period in steps of 4.3 µs
    #[arg(long, value_name = "LEVEL", default_value = "medium")]
    antiblooming: Antiblooming,
    /// Leave the shutter open during the readout (ST-6 from ROM 2.0)
    #[arg(long)]
    keep_shutter_open: bool,
    /// Time the exposure on the host, and end it early when a line arrives on stdin
    #[arg(long, conflicts_with = "level")]
    open_ended: bool,
    /// Download each image while the next is exposed. It overwrites the dark buffer, and is assumed
    /// to add no noise
    #[arg(long, conflicts_with_all = ["auto_dark", "between", "level"])]
    overlap: bool,
    #[command(flatten)]
    files: FileArgs<Sbig>,
}

/// How the CCD is read, here and in `focus`.
#[derive(clap::Args)]
pub struct Head {
    /// The readout mode, from `modes` [default: HIGH]
    #[arg(long, value_name = "NUMBER|NAME")]
    mode: Option<String>,
    /// Have the camera subtract its dark buffer, as a dark frame or upload left it, and add 100
    #[arg(long)]
    auto_dark: bool,
    /// low-noise, fast (ST-6) or low-glow (ST-4X)
    #[arg(long, value_name = "KIND", default_value = "low-noise")]
    readout: Readout,
    /// The ST-6's head offset, in place of the one that camctl finds and remembers
    #[arg(long, value_name = "0-255")]
    head_offset: Option<u8>,
}

impl Head {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.mode = self.mode.clone();
        options.subtracts_dark = self.auto_dark;
        options.readout = self.readout;
        options.head_offset = self.head_offset;
        options
    }
}

pub async fn run(camera: &mut Sbig, args: Args, context: &Context) -> Result<()> {
    let order = args.expose.order()?;
    if order.level.is_some() && args.head.auto_dark {
        return Err(Failure::usage("--level changes the exposure, so no dark fits --auto-dark"));
    }
    let mut options = args.head.options();
    options.antiblooming = args.antiblooming;
    options.overlaps = args.overlap;
    options.keeps_shutter_open = args.keep_shutter_open;
    options.is_open_ended = args.open_ended;
    // What no camera could do is refused without one.
    options.plan(&order.request)?;
    let endings = args.open_ended.then(lines_on_stdin);
    imaging::expose(camera, &order, &options, &args.files, endings, context).await
}

/// One item a line. The end of stdin is none, so that cron's empty input ends no exposure.
fn lines_on_stdin() -> mpsc::Receiver<()> {
    let (sender, lines) = mpsc::channel(1);
    std::thread::spawn(move || {
        std::io::stdin().lines().map_while(Result::ok).try_for_each(|_| sender.blocking_send(()))
    });
    lines
}
