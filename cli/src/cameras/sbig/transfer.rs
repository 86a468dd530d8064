//! `download` and `upload`.

use std::path::PathBuf;

use sbig_st::{Identity, Region, Window};

use super::buffer::Choice;
use super::expose::Part;
use super::files::{self, Loaded};
use super::header::{self, Picture};
use super::{Sbig, progress};
use crate::base::failure::{Failure, Result};
use crate::base::record::Record;
use crate::context::Context;
use crate::verbs::images::ImageArgs;

#[derive(clap::Args)]
pub struct DownloadArgs {
    #[command(flatten)]
    buffer: Choice,
    #[command(flatten)]
    part: Part,
    #[command(flatten)]
    images: ImageArgs<Sbig>,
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
    let mut recorder = header::recorder(&args.images, 1, context)?;
    let client = camera.client().await?;
    let (buffer, Part { mode, frame }) = (args.buffer.get(), args.part);
    let window = &client.identity().window(mode.as_deref(), frame)?;
    let image =
        client.download(buffer, window, progress::bars(&context.console, "", "download")).await?;
    let _saving = context.stop.defer("the file may not have been written");
    let (camera, is_mode_known) = (client.identity(), mode.is_some());
    let picture = Picture { image, camera, buffer, window, is_mode_known, exposure: None };
    recorder.save(picture.into_shot(&args.images)).await;
    recorder.finish(Ok(())).await
}

pub async fn upload(camera: &mut Sbig, args: UploadArgs, context: &Context) -> Result<()> {
    let file = files::load(&args.file)?;
    let client = camera.client().await?;
    let (buffer, window) = (args.buffer.get(), place(&file, &args, client.identity())?);
    let progress = progress::bars(&context.console, "", "upload");
    client.upload(buffer, &window, &file.image, progress).await?;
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
