//! `download`, and the command line with which it rescues a frame.

use std::time::Duration;

use camcore::imaging::{Frame, FrameKind, Imager, Resume, Setup};
use camfile::UserCard;
use clap::Args;

use super::recorder::{Outcome, Recorder};
use super::{FileArgs, ImagingCamera};
use crate::base::failure::{Failure, Result};
use crate::base::system::shell;
use crate::context::Context;
use crate::context::options::duration;

#[derive(Args)]
#[command(group = clap::ArgGroup::new("waiting").multiple(true))]
pub struct DownloadArgs<C: ImagingCamera> {
    /// Save the frame of camctl's last exposure, with its own header, and wait if it still runs
    #[arg(long, group = "waiting")]
    pub last: bool,
    /// Wait for an exposure that is running
    #[arg(long, group = "waiting")]
    wait: bool,
    /// The longest to wait [default: no limit]
    #[arg(long = "for", value_name = "TIME", requires = "waiting", value_parser = duration, allow_hyphen_values = true)]
    pub(super) limit: Option<Duration>,
    /// What the frame was for: light, dark, bias or flat
    #[arg(long = "type", value_name = "TYPE")]
    pub(super) kind: Option<FrameKind>,
    #[command(flatten)]
    pub(super) files: FileArgs<C>,
}

impl<C: ImagingCamera> DownloadArgs<C> {
    /// Takes out each `--header` that states what was measured during the exposure.
    pub(super) fn take_measurements(&mut self) -> Vec<UserCard> {
        let is_measurement =
            |card: &mut UserCard| card.restate(&mut Frame::new(None, None), C::Client::KEYWORDS);
        self.files.headers.extract_if(.., is_measurement).collect()
    }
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
    let measurements = args.take_measurements();
    let kind = args.kind.or(usual_kind);
    let destination = args.files.open(kind, 1, context)?;
    let mut recorder = Recorder::start(destination, &args.files, camera.record(), context)?;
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

/// Adds the command that saves what is in the camera and was not saved. The camera is connected.
pub(super) async fn advise_rescue<C: ImagingCamera>(
    failure: Failure,
    camera: &mut C,
    setup: &Setup,
    outcome: &Outcome,
    files: &FileArgs<C>,
    context: &Context,
) -> Failure {
    let frames = match camera.client().await {
        Ok(client) if !context.options.sim => client.frames_in_camera(),
        _ => Vec::new(),
    };
    // Frames are saved in order, so those up to the last that was saved need no rescue.
    let last_saved = frames.iter().position(|it| it.started == outcome.last_started);
    let unsaved = &frames[last_saved.map_or(0, |it| it + 1)..];
    if unsaved.is_empty() {
        return failure;
    }
    let record = camera.record();
    let is_recorded =
        record.is_stored() && record.record().exposure_to_resume(Resume::Unsaved).is_some();
    let commands = if is_recorded {
        vec![last_command(files, outcome.files, context)]
    } else {
        let numbered = unsaved.iter().zip(outcome.files..);
        numbered.map(|(frame, before)| long_command(frame, setup, files, before, context)).collect()
    };
    let advice: Vec<_> =
        commands.iter().map(|it| format!("the frame may still be in the camera: {it}")).collect();
    failure.advise(advice.join("\n"))
}

/// The command that fetches the recorded exposure, after `saved` other frames.
pub(super) fn last_command<C: ImagingCamera>(
    files: &FileArgs<C>,
    saved: u32,
    context: &Context,
) -> String {
    let options = connection(context).chain(files.words(saved));
    format!("camctl {} download --last{}", C::KIND, typed(options))
}

/// The command that fetches `frame` without a record, and so carries all that is known of it.
fn long_command<C: ImagingCamera>(
    frame: &Frame,
    setup: &Setup,
    files: &FileArgs<C>,
    saved: u32,
    context: &Context,
) -> String {
    let (own_words, found_out) = C::download_words(frame, setup);
    let kind = frame.kind.map(|kind| ("--type", kind.name().into()));
    let measurements = UserCard::measurements(frame, C::Client::KEYWORDS).into_iter();
    let measurements = measurements.filter(|card| !found_out.contains(&card.key()));
    let cards = files.headers.iter().cloned().chain(measurements);
    let options = connection(context)
        .chain(kind)
        .chain(files.words(saved))
        .chain(cards.map(|card| ("--header", card.to_string())));
    format!("camctl {} download{own_words}{} --wait", C::KIND, typed(options))
}

fn connection(context: &Context) -> impl Iterator<Item = (&'static str, String)> {
    let device = context.options.device.clone().map(|it| ("-d", it));
    let config = context.options.config.as_ref().map(|it| ("--config", it.display().to_string()));
    device.into_iter().chain(config)
}

/// Options with their values, quoted for a shell.
fn typed(options: impl Iterator<Item = (&'static str, String)>) -> String {
    let typed = |(flag, value): (&str, String)| {
        let is_plain = value.chars().all(|c| c.is_ascii_alphanumeric() || "=+-.:_/".contains(c));
        let value = if is_plain { value } else { shell::quote(&value)? };
        Some(format!(" {flag} {value}"))
    };
    options.filter_map(typed).collect()
}
