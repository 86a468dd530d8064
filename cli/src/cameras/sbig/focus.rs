//! `focus`.

use std::path::PathBuf;

use camcore::deadline;
use camcore::imaging::{FrameKind, Imager, Request, Subframe};
use camcore::text::parse_seconds;
use camfile::Saver;
use sbig_st::commands::Buffer;

use super::expose::Head;
use super::{Sbig, buffer};
use crate::base::failure::Result;
use crate::base::record::Record;
use crate::context::{Context, options};
use crate::verbs::camera::Camera;
use crate::verbs::imaging::{ImagingCamera, attend_during};

#[derive(clap::Args)]
pub struct Args {
    /// The exposure, such as 1.5 or 200ms
    #[arg(short = 't', long, value_name = "TIME", default_value = "1", value_parser = parse_seconds, allow_hyphen_values = true)]
    time: f64,
    #[command(flatten)]
    head: Head,
    /// A subframe, in the mode's pixels from 0 [default: 64 x 64 in the middle]
    #[arg(long, value_name = "X,Y,W,H", allow_hyphen_values = true)]
    frame: Option<Subframe>,
    /// Stop after so many [default: go on until interrupted]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), allow_negative_numbers = true)]
    count: Option<u32>,
    /// Also download each frame, and write it as a stretched PNG
    #[arg(long)]
    preview: bool,
    /// The folder for those, created if missing [default: .]
    #[arg(short, long, value_name = "DIR", requires = "preview", value_parser = options::path())]
    out: Option<PathBuf>,
}

pub async fn run(camera: &mut Sbig, args: Args, context: &Context) -> Result<()> {
    let mut request = Request::new(args.time);
    request.subframe = args.frame;
    let plan = args.head.options().plan(&request)?;
    let saver = args.preview.then(|| open_folder(args.out, context)).transpose()?;
    camera.claim().await?;
    let client = camera.client().await?;
    client.recover().await?;
    context.console.warn_once(client.take_warnings());
    for number in 1..=args.count.unwrap_or(u32::MAX) {
        context.sharing.set_progress(format!("at frame {number}"));
        attend_during(camera, None, context).await?;
        let exposure = camera.client().await?.start_focus(&plan).await?;
        attend_during(camera, Some(deadline::seconds(args.time)), context).await?;
        let client = camera.client().await?;
        let star = client.finish_focus(exposure).await?;
        let parts = [
            Record::default().with("number", number),
            buffer::peak(&star.peak),
            buffer::centroid(&star.centroid),
            buffer::width(&star.width),
        ];
        let mut row = Record(parts.into_iter().flat_map(|part| part.0).collect());
        if let Some(saver) = &saver {
            let window = client.identity().window(plan.mode.as_deref(), Some(star.region))?;
            let image = client.download(Buffer::Light, &window, |_| {}).await?;
            let path = saver.save_preview(format!("focus_{number:04}").as_ref(), &image)?;
            saver.sync()?;
            row.push("preview", path.display().to_string());
        }
        let cells: Vec<_> = row.0.iter().map(|(name, value)| format!("{name}={value}")).collect();
        context.console.result([cells.join(" ")], &row);
        if context.console.has_lost_stdout() {
            break;
        }
    }
    Ok(())
}

/// Previews are no frames, so no folder is made for them that would be named after one.
fn open_folder(out: Option<PathBuf>, context: &Context) -> Result<Saver> {
    let profile = context.profile(Sbig::KIND)?;
    let mut options = camfile::Options::default();
    options.camera = Sbig::KIND.into();
    options.kind = Some(FrameKind::Light);
    let folder = out.or(profile.out).unwrap_or(".".into());
    Ok(Saver::open_with_fields(folder, options)?)
}
