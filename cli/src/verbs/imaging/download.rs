//! `download`, and the command line with which it rescues a frame.

use std::time::Duration;

use camcore::imaging::{Frame, FrameKind, Imager, Setup};
use camfile::UserCard;
use clap::Args;

use super::recorder::{Outcome, Recorder};
use super::{FileArgs, ImagingCamera};
use crate::base::failure::{Failure, Result};
use crate::context::Context;
use crate::context::options::duration;

#[derive(Args)]
pub struct DownloadArgs<C: ImagingCamera> {
    /// Wait for an exposure that is running
    #[arg(long)]
    wait: bool,
    /// The longest to wait [default: no limit]
    #[arg(long = "for", value_name = "TIME", requires = "wait", value_parser = duration, allow_hyphen_values = true)]
    limit: Option<Duration>,
    /// What the frame was for: light, dark, bias or flat
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<FrameKind>,
    #[command(flatten)]
    files: FileArgs<C>,
}

/// Saves what `fetch` gets from the camera, given the time to wait for a running exposure. The
/// camera does not remember its exposure, so `--header` may state what was measured then.
pub async fn download<C: ImagingCamera>(
    camera: &mut C,
    mut args: DownloadArgs<C>,
    usual_kind: Option<FrameKind>,
    context: &Context,
    fetch: impl AsyncFnOnce(&mut C::Client, Option<Duration>) -> Result<Frame>,
) -> Result<()> {
    let is_measurement =
        |card: &mut UserCard| card.restate(&mut Frame::new(None, None), C::Client::KEYWORDS);
    let measurements: Vec<_> = args.files.headers.extract_if(.., is_measurement).collect();
    let kind = args.kind.or(usual_kind);
    let mut recorder = Recorder::start(args.files.open(kind, 1, context)?, &args.files, context)?;
    let limit = args.wait.then(|| args.limit.unwrap_or(Duration::MAX));
    let mut frame = fetch(camera.client().await?, limit).await?;
    frame.kind = kind;
    for card in measurements {
        card.restate(&mut frame, C::Client::KEYWORDS);
    }
    let _saving = context.stop.defer("the file may not have been written");
    recorder.save(frame).await;
    recorder.finish().result
}

/// Adds the command for each frame that is in the camera and was not saved.
pub(super) fn advise_rescue<C: ImagingCamera>(
    failure: Failure,
    client: &C::Client,
    setup: &Setup,
    outcome: &Outcome,
    files: &FileArgs<C>,
    context: &Context,
) -> Failure {
    let frames = if context.options.sim { Vec::new() } else { client.frames_in_camera() };
    // Frames are saved in order, so those up to the last that was saved need no rescue.
    let last_saved = frames.iter().position(|it| it.started == outcome.last_started);
    let unsaved = frames[last_saved.map_or(0, |it| it + 1)..].iter().zip(outcome.saved..);
    let commands = unsaved
        .map(|(frame, before)| rescue_command::<C>(frame, setup, files.words(before), context));
    let advice: Vec<_> =
        commands.map(|it| format!("the frame may still be in the camera: {it}")).collect();
    if advice.is_empty() { failure } else { failure.advise(advice.join("\n")) }
}

/// The command that fetches `frame` from the camera, with all that is known of it.
fn rescue_command<C: ImagingCamera>(
    frame: &Frame,
    setup: &Setup,
    files: Vec<(&'static str, String)>,
    context: &Context,
) -> String {
    let (own_words, found_out) = C::download_words(frame, setup);
    let config = context.options.config.as_ref().map(|it| it.display().to_string());
    let connection = [("-d", context.options.device.clone()), ("--config", config)];
    let kind = ("--type", frame.kind.map(|kind| kind.name().into()));
    let measurements = UserCard::measurements(frame, C::Client::KEYWORDS).into_iter();
    let measurements = measurements.filter(|card| !found_out.contains(&card.key()));
    let options = (connection.into_iter().chain([kind]))
        .filter_map(|(flag, value)| Some((flag, value?)))
        .chain(files)
        .chain(measurements.map(|card| ("--header", card.to_string())));
    let typed = |(flag, value): (&str, String)| {
        let is_plain = value.chars().all(|c| c.is_ascii_alphanumeric() || "=+-.:_/".contains(c));
        let value = if is_plain { value } else { shlex::try_quote(&value).ok()?.into() };
        Some(format!(" {flag} {value}"))
    };
    format!(
        "camctl {} download{own_words}{} --wait",
        C::KIND,
        options.filter_map(typed).collect::<String>()
    )
}
