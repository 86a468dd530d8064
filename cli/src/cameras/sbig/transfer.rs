//! `download` and `upload`.

use std::path::PathBuf;
use std::time::Duration;

use camcore::imaging::FrameKind;
use sbig_st::commands::Buffer;
use sbig_st::{Client, Error, Identity, Progress, Region, Window};

use super::Sbig;
use super::buffer::Choice;
use super::files::{self, Loaded};
use crate::base::failure::{Failure, Result};
use crate::base::record::Record;
use crate::context::Context;
use crate::verbs::imaging::{self, ImagingCamera};

#[derive(clap::Args)]
#[group(skip)]
pub struct DownloadArgs {
    #[command(flatten)]
    buffer: Choice,
    /// The readout mode that filled it, from `modes` [default: HIGH]
    #[arg(long, value_name = "NUMBER|NAME")]
    mode: Option<String>,
    /// A subframe, in that mode's pixels, from 0
    #[arg(long, value_name = "X,Y,W,H", allow_hyphen_values = true)]
    frame: Option<Region>,
    /// For the accumulation buffer: save each sum above 65535 as 65535, and say how many
    #[arg(long)]
    clip: bool,
    #[command(flatten)]
    shared: imaging::DownloadArgs<Sbig>,
}

#[derive(clap::Args)]
pub struct UploadArgs {
    /// The image; - is stdin
    file: PathBuf,
    #[command(flatten)]
    buffer: Choice,
    /// The readout mode that it is for [default: the file's own, else the first that it fits]
    #[arg(long, value_name = "NUMBER|NAME")]
    mode: Option<String>,
    /// Where it goes, in that mode's pixels [default: the file's own origin, else 0,0]
    #[arg(long, value_name = "X,Y,W,H", allow_hyphen_values = true)]
    frame: Option<Region>,
}

pub async fn download(camera: &mut Sbig, args: DownloadArgs, context: &Context) -> Result<()> {
    let DownloadArgs { buffer, mode, frame, clip, shared } = args;
    if shared.last {
        if buffer.is_given() || mode.is_some() || frame.is_some() || clip {
            return Err(Failure::usage(
                "--last takes the buffer, the mode and the frame from the record",
            )
            .advise("leave out --last, or those options"));
        }
        return imaging::download_last(camera, shared, context).await;
    }
    let is_sum = buffer.get() == Buffer::Accumulation;
    if clip && !is_sum {
        return Err(Failure::usage("only the accumulation buffer has anything to --clip"));
    }
    let kind = if buffer.get() == Buffer::Dark { FrameKind::Dark } else { FrameKind::Light };
    let fetch = async |client: &mut Client, limit: Option<Duration>| {
        if let Some(limit) = limit {
            client.wait_for_exposure(limit).await?;
        }
        let (mode, bar) = (mode.as_deref(), bar("download", context));
        if !clip {
            let whole = client.download_frame(buffer.get(), mode, frame, bar).await;
            return whole.map_err(|error| match error {
                Error::Fault(_) if is_sum => Failure::from(error).advise("--clip saves it anyway"),
                _ => error.into(),
            });
        }
        let (frame, clipped) = client.download_clipped(mode, frame, bar).await?;
        if clipped > 0 {
            context
                .console
                .warn(format!("{clipped} of the pixels overflowed; each is saved as 65535"));
        }
        Ok(frame)
    };
    imaging::download(camera, shared, Some(kind), context, fetch).await
}

fn bar(label: &str, context: &Context) -> impl FnMut(Progress) + use<> {
    let bar = context.console.progress(label, Some(0));
    move |progress| {
        if let Progress::Transfer(done, total) = progress {
            bar.set_length(total.into());
            bar.set_position(done.into());
        }
    }
}

pub async fn upload(camera: &mut Sbig, args: UploadArgs, context: &Context) -> Result<()> {
    let file = files::load(&args.file)?;
    let client = camera.client().await?;
    let (buffer, window) = (args.buffer.get(), place(&file, &args, client.identity())?);
    client.upload(buffer, &window, &file.image, bar("upload", context)).await?;
    let placed = Record::default()
        .with("buffer", buffer.to_string())
        .with("mode", window.mode().number)
        .with("frame", window.region().to_string());
    context.console.assignments(&placed);
    Ok(())
}

fn place(file: &Loaded, args: &UploadArgs, camera: &Identity) -> Result<Window> {
    let (width, height) = (file.image.width() as u16, file.image.height() as u16);
    let region = args.frame.unwrap_or(Region::new(file.origin.0, file.origin.1, width, height));
    if args.mode.is_some() {
        return Ok(camera.window(args.mode.as_deref(), Some(region))?);
    }
    // Another program's number for a mode may mean nothing here.
    let numbers = file.mode.into_iter().map(Some).chain([None]);
    let numbers = numbers.chain(camera.modes.iter().map(|mode| Some(mode.number)));
    let mut windows =
        numbers.map(|it| camera.window(it.map(|it| it.to_string()).as_deref(), Some(region)));
    windows.find_map(Result::ok).ok_or_else(|| {
        let Region { x, y, .. } = region;
        let why =
            format!("{width} x {height} pixels at {x},{y} fit no mode of an {}", camera.model);
        Failure::usage(why).advise("`camctl sbig modes` shows their sizes")
    })
}
