//! `expose`: the one loop from a request to its files.

use std::future::pending;
use std::time::Duration;

use camcore::imaging::{
    Binning, Fate, Frame, FrameKind, Imager, Phase, Request, Resume, Series, Step, Subframe,
};
use camcore::text::{parse_real, parse_seconds};
use clap::Args;
use indicatif::ProgressBar;
use serde_json::json;
use tokio::sync::mpsc;

use super::download::{advise_rescue, last_command};
use super::drift::DriftWatch;
use super::files::Destination;
use super::recorder::Recorder;
use super::stepper::Stepper;
use super::{FileArgs, ImagingCamera};
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::context::options::duration;

#[derive(Args)]
pub struct ExposeArgs {
    /// The exposure of each image, such as 1.5 or 20ms. A bias needs none
    #[arg(short, long, value_name = "TIME", value_parser = parse_seconds, allow_hyphen_values = true)]
    time: Option<f64>,
    /// The number of images
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..), allow_negative_numbers = true)]
    count: u32,
    /// The least time from the start of one image to the start of the next
    #[arg(long, value_name = "T", value_parser = duration, allow_hyphen_values = true)]
    interval: Option<Duration>,
    /// A subframe, in binned pixels from 0
    #[arg(long, value_name = "X,Y,W,H", allow_hyphen_values = true)]
    frame: Option<Subframe>,
    /// How many of the sensor's pixels make one, such as 2 or 3x1
    #[arg(long, value_name = "N|XxY")]
    bin: Option<Binning>,
    #[command(flatten)]
    series: SeriesArgs,
}

/// What `expose` shares with a camera's own verbs for a series.
#[derive(Args)]
pub struct SeriesArgs {
    /// light, dark, bias or flat. It sets IMAGETYP and the shutter [default: light]
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<FrameKind>,
    /// The same as --type dark
    #[arg(long, conflicts_with = "kind")]
    dark: bool,
    /// How long to keep trying a lost link once the frame is due [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = duration, allow_hyphen_values = true)]
    grace: Option<Duration>,
    /// End with exit 5 if the cooling is lost, or the sensor is more than so many °C from its set
    /// point
    #[arg(long, value_name = "DEG", value_parser = max_drift, allow_hyphen_values = true)]
    max_drift: Option<f64>,
}

fn max_drift(typed: &str) -> Result<f64, String> {
    let degrees = parse_real(typed).map_err(|error| error.to_string())?;
    if degrees > 0.0 { Ok(degrees) } else { Err("it must be more than zero".into()) }
}

/// A request, and what else the user asks of its series.
pub struct SeriesOrder {
    pub request: Request,
    /// In °C.
    max_drift: Option<f64>,
}

impl SeriesArgs {
    pub fn order(&self, seconds: Option<f64>, count: u32) -> SeriesOrder {
        let mut request = Request::default();
        request.kind =
            self.kind.unwrap_or(if self.dark { FrameKind::Dark } else { FrameKind::Light });
        request.seconds = seconds;
        request.count = count;
        request.grace = self.grace;
        SeriesOrder { request, max_drift: self.max_drift }
    }
}

impl ExposeArgs {
    pub fn order(&self) -> Result<SeriesOrder> {
        let mut order = self.series.order(self.time, self.count);
        let request = &mut order.request;
        if self.time.is_none() && request.kind != FrameKind::Bias {
            return Err(Failure::usage("the exposure time is missing")
                .advise("give --time, such as -t 1.5"));
        }
        request.subframe = self.frame;
        request.binning = self.bin;
        request.interval = self.interval.unwrap_or_default();
        Ok(order)
    }
}

/// The arguments of `expose` on a camera that gives no images, whatever they are.
#[derive(Args)]
pub struct NoImages {
    #[arg(hide = true, trailing_var_arg = true, allow_hyphen_values = true)]
    ignored: Vec<String>,
}

impl NoImages {
    /// `route` says how the camera's pixels do travel.
    pub fn refuse(route: &str, setting: &str) -> Failure {
        Failure::usage(format!("this camera gives camctl no images: {route}"))
            .advise(format!("`{setting}` sets its exposure"))
    }
}

/// Takes and saves a series. Each item of `endings` ends the running exposure early.
pub async fn expose<C: ImagingCamera>(
    camera: &mut C,
    order: &SeriesOrder,
    options: &<C::Client as Imager>::Options,
    files: &FileArgs<C>,
    endings: Option<mpsc::Receiver<()>>,
    context: &Context,
) -> Result<()> {
    let request = &order.request;
    let destination =
        camera.delivers_pixels().then(|| files.open(Some(request.kind), request.count, context));
    let destination = destination.transpose()?;
    camera.target().set_scene_for(request.kind);
    camera.claim().await?;
    let left_running = unfinished_exposure(camera);
    let taken = take_series(camera, order, options, files, destination, endings, context).await;
    taken.map_err(|failure| {
        let is_in_the_way = left_running.is_some() && unfinished_exposure(camera) == left_running;
        if failure.exit != Exit::Refused || !is_in_the_way {
            return failure;
        }
        let (command, kind) = (last_command(files, 0, context), C::KIND);
        failure.advise(format!(
            "`camctl {kind} abort` ends the exposure of an interrupted run\nor save its frame: {command}"
        ))
    })
}

/// The number in the record of an exposure whose end nobody has seen.
fn unfinished_exposure(camera: &mut impl ImagingCamera) -> Option<u64> {
    let record = camera.record().record();
    let unsaved = record.exposure_to_resume(Resume::Unsaved)?;
    (unsaved.fate == Fate::Begun).then_some(unsaved.number)
}

async fn take_series<C: ImagingCamera>(
    camera: &mut C,
    order: &SeriesOrder,
    options: &<C::Client as Imager>::Options,
    files: &FileArgs<C>,
    destination: Option<Destination>,
    endings: Option<mpsc::Receiver<()>>,
    context: &Context,
) -> Result<()> {
    let mut request = order.request.clone();
    for card in destination.iter().flat_map(|it| &it.cards) {
        request.cards.push((card.key().into(), card.value().clone()));
    }
    let client = camera.client().await?;
    let begun = Series::begin(client, &request, options).await;
    // The camera may have been recovered, even if the request was then refused.
    context.console.warn_once(client.take_warnings());
    let series = begun?;
    if let Some((destination, (width, height))) = destination.as_ref().zip(series.setup().size)
        && let Some(room) =
            destination.saver.room_for(width, height)?.filter(|&it| it < request.count.into())
    {
        context
            .console
            .warn(format!("the disk has room for only {room} of the {} frames", request.count));
    }
    let recorder = destination.map(|it| Recorder::start(it, files, camera.record(), context));
    let recorder = recorder.transpose()?;

    let _winding_down = context.stop.defer(CUT_SHORT);
    let bar = context.console.progress("frames", Some(request.count.into()));
    let stepper = Stepper::new(series, Some(DriftWatch::new(order.max_drift)));
    let mut run =
        Run { camera, stepper, recorder, endings, bar, taken: 0, odd_frame: None, context };
    let taken = tokio::select! {
        biased;
        () = context.stop.insisted() => Err(Failure::usage(CUT_SHORT)),
        taken = run.take_all(request.count, files.wants_own_format()) => taken,
    };
    let Run { stepper, recorder: Some(mut recorder), .. } = run else { return taken };

    let outcome = recorder.finish();
    let stopped = context.stop.failure().map_or(Ok(()), Err);
    let Err(failure) = outcome.result.clone().and(taken).and(stopped) else { return Ok(()) };
    let failure = failure.note(format!("{} of {} frames saved", outcome.saved, request.count));
    Err(advise_rescue(failure, camera, stepper.series.setup(), &outcome, files, context).await)
}

pub(super) fn describe_phase(phase: Phase) -> String {
    let share =
        |done: Option<f64>| done.map(|it| format!(", {:.0} %", it * 100.0)).unwrap_or_default();
    match phase {
        Phase::Exposing(rest) => format!("exposing, {:.0} s to go", rest.as_secs_f64().ceil()),
        Phase::Preparing => "preparing".into(),
        Phase::AwaitingTrigger => "waiting for the trigger".into(),
        Phase::Reading(done) => format!("reading{}", share(done)),
        Phase::Downloading(done) => format!("downloading{}", share(done)),
        _ => String::new(),
    }
}

pub(super) const CUT_SHORT: &str = "the camera may still be acquiring";
const SAVING_FIRST: &str = "this exposure has had its time, so its frame is read out and saved \
                            first; a second signal stops at once";

struct Run<'a, C> {
    camera: &'a mut C,
    stepper: Stepper,
    /// `None` if the pixels go to a frame grabber.
    recorder: Option<Recorder>,
    endings: Option<mpsc::Receiver<()>>,
    bar: ProgressBar,
    taken: u32,
    /// Set by a frame that is not an image.
    odd_frame: Option<Failure>,
    context: &'a Context,
}

impl<C: ImagingCamera> Run<'_, C> {
    async fn take_all(&mut self, count: u32, keeps_own_files: bool) -> Result<()> {
        let followed = self.follow(count, keeps_own_files).await;
        self.context.sharing.begin_leaving();
        let client = self.camera.client().await?;
        let ended = client.end_series().await;
        self.stepper.pass_on(client.take_warnings(), self.context);
        if let (Err(_), Err(error)) = (&followed, &ended) {
            self.context.console.warn(error.to_string());
        }
        followed?;
        if let Some(drifted) = self.stepper.drifted.take() {
            return Err(drifted);
        }
        if let Some(aborted) = self.stepper.aborted.take().filter(|_| self.taken < count) {
            return Err(aborted);
        }
        ended?;
        self.odd_frame.take().map_or(Ok(()), Err)
    }

    async fn follow(&mut self, count: u32, keeps_own_files: bool) -> Result<()> {
        let mut is_stopping = false;
        let mut is_failing = false;
        let mut is_exposing = false;
        loop {
            let Self { camera, stepper, recorder, endings, context, .. } = self;
            let write_failure = async {
                match recorder {
                    Some(recorder) => recorder.failed().await,
                    None => pending().await,
                }
            };
            tokio::select! {
                biased;
                () = context.stop.requested(), if !is_stopping => {
                    is_stopping = true;
                    stepper.stop();
                    if stepper.series.has_frame_due() {
                        context.console.warn(SAVING_FIRST);
                    }
                }
                () = write_failure, if !is_failing => {
                    is_stopping = true;
                    is_failing = true;
                    stepper.stop();
                    // With nowhere to save it, that frame is safest in the camera.
                    if stepper.series.has_frame_due() {
                        return Ok(());
                    }
                }
                Some(()) = async { endings.as_mut()?.recv().await }, if is_exposing => {
                    is_exposing = false;
                    stepper.series.end_exposure_early(camera.client().await?)?;
                }
                step = stepper.step(*camera, context) => match step? {
                    Step::Progress(phase) => {
                        is_exposing = matches!(phase, Phase::Exposing(_));
                        self.show(phase, count);
                    }
                    Step::Frame(frame) => self.save(*frame, count, keeps_own_files).await,
                    _ => return Ok(()),
                },
            }
        }
    }

    fn show(&self, phase: Phase, count: u32) {
        let described = describe_phase(phase);
        let progress = format!("{} of {count} frames taken, {described}", self.taken);
        self.context.sharing.set_progress(progress.trim_end_matches([',', ' ']).into());
        let can_end = self.endings.is_some() && matches!(phase, Phase::Exposing(_));
        let mut parts = vec![described];
        parts.extend(can_end.then(|| "Enter ends it".into()));
        parts.extend(self.stepper.cooling.as_ref().and_then(DriftWatch::describe));
        parts.retain(|part| !part.is_empty());
        self.bar.set_message(parts.join("; "));
    }

    async fn save(&mut self, frame: Frame, count: u32, keeps_own_files: bool) {
        self.taken += 1;
        self.bar.inc(1);
        let (number, seconds) = (self.taken, frame.seconds.unwrap_or_default());
        let Some(recorder) = &mut self.recorder else {
            let line = format!(
                "exposure {number} of {count} ({seconds} s) is done; its pixels go to the frame grabber, not to a file"
            );
            let json = json!({ "number": number, "exposure": seconds, "path": null, "pixels": "frame grabber" });
            return self.context.console.result([line], &json);
        };
        if let (None, Some(raw), false) = (&frame.image, &frame.raw, keeps_own_files) {
            let what =
                format!("frame {number} is not a 16-bit image, and was kept as {}", raw.extension);
            self.odd_frame.get_or_insert(
                Failure::new(Exit::Corrupt, what).advise(format!("use --format {}", raw.extension)),
            );
        }
        recorder.save(frame).await;
    }
}
