//! `expose`: the one loop from a request to its files.

use std::future::pending;
use std::time::Duration;

use camcore::imaging::{Fate, Frame, Imager, Phase, Resume, Series, Step};
use indicatif::ProgressBar;
use serde_json::json;
use tokio::sync::mpsc;

use super::download::{advise_rescue, last_command};
use super::drift::DriftWatch;
use super::files::Destination;
use super::recorder::Recorder;
use super::stepper::Stepper;
use super::{FileArgs, ImagingCamera, SeriesOrder};
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;

/// The longest that a first signal waits for the second frame of a pair.
const PAIR_PATIENCE: Duration = Duration::from_secs(10);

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
    if order.summer.is_some() && !camera.delivers_pixels() {
        return Err(Failure::usage("the pixels go to a frame grabber, so camctl cannot sum them"));
    }
    let open =
        || files.open_for_series(Some(request.kind), request.count, order.summer.clone(), context);
    let destination = camera.delivers_pixels().then(open).transpose()?;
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
    if let Some(destination) = &destination {
        destination.check_series(series.setup(), request.count, context)?;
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
        taken = run.take_all(files.wants_own_format()) => taken,
    };
    let count = run.count();
    let Run { stepper, recorder: Some(mut recorder), .. } = run else { return taken };

    let outcome = recorder.finish();
    // The recorder reports what it has left out of a sum.
    if stepper.series.setup().needs_whole_pairs && outcome.frames % 2 == 1 && order.summer.is_none()
    {
        let last = outcome.frames;
        context.console.warn(format!("the last pair is broken: frame {last} has no partner"));
    }
    let stopped = context.stop.failure().map_or(Ok(()), Err);
    let Err(failure) = outcome.result.clone().and(taken).and(stopped) else { return Ok(()) };
    let failure = failure.note(format!("{} of {count} frames saved", outcome.frames));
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
const PAIR_FIRST: &str = "this pair of frames is finished first; a second signal stops at once";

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
    /// A second shell may change it.
    fn count(&self) -> u32 {
        self.stepper.series.request().count
    }

    async fn take_all(&mut self, keeps_own_files: bool) -> Result<()> {
        let followed = self.follow(keeps_own_files).await;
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
        if let Some(aborted) = self.stepper.aborted.take().filter(|_| self.taken < self.count()) {
            return Err(aborted);
        }
        ended?;
        self.odd_frame.take().map_or(Ok(()), Err)
    }

    async fn follow(&mut self, keeps_own_files: bool) -> Result<()> {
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
                    if stepper.stop_after_pair(PAIR_PATIENCE) {
                        context.console.remark(PAIR_FIRST);
                    } else if stepper.series.has_frame_due() {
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
                        self.show(phase);
                    }
                    Step::Frame(frame) => self.save(*frame, keeps_own_files).await,
                    _ => return Ok(()),
                },
            }
        }
    }

    fn show(&self, phase: Phase) {
        let count = self.count();
        self.bar.set_length(count.into());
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

    async fn save(&mut self, frame: Frame, keeps_own_files: bool) {
        self.taken += 1;
        self.bar.inc(1);
        let count = self.count();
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
