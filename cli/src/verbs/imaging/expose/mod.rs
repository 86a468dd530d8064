//! `expose`: from a request to its files.

mod batches;
mod pause;
mod run;

use camcore::imaging::{Fate, Imager, Phase, Resume, Series};
use tokio::sync::mpsc;

use self::batches::Batches;
use self::run::{Run, Tally};
use super::download::{advise_rescue, last_command};
use super::drift::DriftWatch;
use super::files::Destination;
use super::recorder::Recorder;
use super::stepper::Stepper;
use super::{FileArgs, ImagingCamera, SeriesOrder};
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;

pub(super) const CUT_SHORT: &str = "the camera may still be acquiring";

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
    if !camera.delivers_pixels() {
        require_no_pixels(order)?;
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

fn require_no_pixels(order: &SeriesOrder) -> Result<()> {
    let work = match (&order.summer, &order.level) {
        (Some(_), _) => "sum them",
        (_, Some(_)) => "measure their level",
        _ => return Ok(()),
    };
    Err(Failure::usage(format!("the pixels go to a frame grabber, so camctl cannot {work}")))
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
    if let Some(between) = order.between.as_ref().filter(|it| !it.command.is_installed()) {
        let program = between.command.program();
        context.console.warn(format!("--between will fail, since there is no program {program}"));
    }
    let mut batches = Batches::new(order, &mut request, options, client).await?;
    let begun = Series::begin(client, &request, options).await;
    // The camera may have been recovered, even if the request was then refused.
    context.console.warn_once(client.take_warnings());
    let series = begun?;
    if let Some(destination) = &destination {
        destination.check_series(series.setup(), request.count, context)?;
    }
    let whole = series.setup().clone();
    let start = |destination| {
        let destination = Destination { hands_files_back: order.between.is_some(), ..destination };
        Recorder::start(destination, files, camera.record(), context)
    };
    let recorder = destination.map(start);
    let recorder = recorder.transpose()?;

    let _winding_down = context.stop.defer(CUT_SHORT);
    let bar = context.console.progress("frames", Some(request.count.into()));
    let stepper = Stepper::new(series, Some(DriftWatch::new(order.max_drift)));
    let tally = Tally::default();
    let mut run = Run { camera, stepper, recorder, endings, bar, tally, context };
    let take_all = async {
        match &mut batches {
            Some(batches) => batches.take_all(&mut run).await,
            None => run.take_all().await,
        }
    };
    let taken = tokio::select! {
        biased;
        () = context.stop.insisted() => Err(Failure::usage(CUT_SHORT)),
        taken = take_all => taken,
    };
    let taken = taken.and(run.tally.odd_frame.take().map_or(Ok(()), Err));
    let count = run.count();
    let Run { stepper, recorder: Some(mut recorder), .. } = run else { return taken };

    let mut outcome = recorder.finish();
    // The recorder reports what it has left out of a sum.
    if whole.needs_whole_pairs && outcome.frames % 2 == 1 && order.summer.is_none() {
        let last = outcome.frames;
        context.console.warn(format!("the last pair is broken: frame {last} has no partner"));
    }
    let stopped = context.stop.failure().map_or(Ok(()), Err);
    let Err(failure) = outcome.result.clone().and(taken).and(stopped) else { return Ok(()) };
    let failure = failure.note(format!("{} of {count} frames saved", outcome.frames));
    // A frame that has missed its level needs no rescue.
    outcome.last_started = batches.and_then(|it| it.last_discarded).or(outcome.last_started);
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
