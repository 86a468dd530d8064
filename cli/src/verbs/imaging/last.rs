//! `download --last`: the frame of the exposure in the camera's record.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{Frame, Imager, Phase, Resume, Series, Step};
use tokio::time::Instant;

use super::ImagingCamera;
use super::download::DownloadArgs;
use super::expose::describe_phase;
use super::recorder::Recorder;
use super::stepper::Stepper;
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;

/// A series that overlaps leaves a frame in each of two buffers, and an exposure that was aborted.
const MOST_EXPOSURES: usize = 3;

/// Saves each frame of the last series that is still unsaved, or else the last frame again.
pub async fn download_last<C: ImagingCamera>(
    camera: &mut C,
    mut args: DownloadArgs<C>,
    context: &Context,
) -> Result<()> {
    let measurements = args.take_measurements();
    let give_up = deadline::after(args.limit.unwrap_or(Duration::MAX));
    camera.claim().await?;
    let mut result = Ok(());
    for round in 0..MOST_EXPOSURES {
        let which = if round == 0 { Resume::Last } else { Resume::Unsaved };
        let saved = async {
            let Some(series) = Series::resume(camera.client().await?, which).await? else {
                return Ok(false);
            };
            let cards = &series.request().cards;
            let kind = args.kind.unwrap_or(series.request().kind);
            let destination =
                args.files.open_with_recorded(kind, cards, &args.files.headers, context)?;
            let mut recorder = Recorder::start(destination, &args.files, camera.record(), context)?;
            let mut frame = follow(Stepper::new(series, None), camera, give_up, context).await?;
            frame.kind = Some(kind);
            for card in &measurements {
                card.restate(&mut frame, C::Client::KEYWORDS);
            }
            let _saving = context.stop.defer("the file may not have been written");
            recorder.save(frame).await;
            recorder.finish().result.map(|()| true)
        };
        match saved.await {
            Ok(true) => {}
            Ok(false) if round == 0 => return Err(no_record::<C>()),
            Ok(false) => break,
            // The frame before a lost one may still be there.
            Err(failure) if failure.exit == Exit::Refused => result = result.and(Err(failure)),
            Err(failure) => return Err(failure),
        }
    }
    result
}

fn no_record<C: ImagingCamera>() -> Failure {
    Failure::usage("camctl has no record of an exposure on this camera").advise(format!(
        "run it as the user who took the frame; `camctl {} download` saves whatever the camera holds",
        C::KIND
    ))
}

async fn follow(
    mut stepper: Stepper,
    camera: &mut impl ImagingCamera,
    give_up: Instant,
    context: &Context,
) -> Result<Frame> {
    let bar = context.console.progress("frame", None);
    let mut frame = None;
    loop {
        match stepper.step(camera, context).await? {
            Step::Progress(Phase::Exposing(_) | Phase::AwaitingTrigger)
                if Instant::now() >= give_up =>
            {
                let why = "timed out waiting for the recorded exposure to end";
                return Err(Failure::new(Exit::Link, why).advise("give --for more time"));
            }
            Step::Progress(phase) => bar.set_message(describe_phase(phase)),
            Step::Frame(taken) => frame = Some(*taken),
            _ => break,
        }
    }
    let no_frame = Failure::new(Exit::Refused, "the recorded exposure ended without a frame");
    frame.ok_or(stepper.aborted.unwrap_or(no_frame))
}
