//! Following a series, and saving its frames.

use std::future::pending;
use std::time::{Duration, SystemTime};

use camcore::imaging::{Frame, Imager, Phase, Step, Value, keywords};
use indicatif::ProgressBar;
use serde_json::json;
use tokio::sync::mpsc;

use super::describe_phase;
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::verbs::imaging::ImagingCamera;
use crate::verbs::imaging::drift::DriftWatch;
use crate::verbs::imaging::recorder::Recorder;
use crate::verbs::imaging::stepper::Stepper;

/// The longest that a first signal waits for the second frame of a pair.
const PAIR_PATIENCE: Duration = Duration::from_secs(10);
const SAVING_FIRST: &str = "this exposure has ended, so its frame is read out and saved first; \
                            a second signal stops at once";
const PAIR_FIRST: &str = "this pair of frames is finished first; a second signal stops at once";

pub struct Run<'a, C> {
    pub camera: &'a mut C,
    pub stepper: Stepper,
    /// `None` if the pixels go to a frame grabber.
    pub recorder: Option<Recorder>,
    pub endings: Option<mpsc::Receiver<()>>,
    pub bar: ProgressBar,
    pub tally: Tally,
    pub context: &'a Context,
}

/// How far a run has come.
#[derive(Default)]
pub struct Tally {
    /// The frames that count.
    pub taken: u32,
    /// When the last of those began.
    pub last_started: Option<SystemTime>,
    /// The modulator's state in the last of those.
    pub last_state: Option<Value>,
    /// The frames in all, if the stepper's series is only a part of them.
    pub total: Option<u32>,
    /// If this is set, frames are put here to be judged, and are not saved.
    pub unjudged: Option<Vec<Frame>>,
    /// Whether a signal or the disk has ended the run.
    pub is_stopping: bool,
    /// Set by a frame that is not an image.
    pub odd_frame: Option<Failure>,
}

impl<C: ImagingCamera> Run<'_, C> {
    /// A second shell may change it.
    pub fn count(&self) -> u32 {
        self.tally.total.unwrap_or(self.stepper.series.request().count)
    }

    pub async fn take_all(&mut self) -> Result<()> {
        let followed = self.follow().await;
        self.context.sharing.begin_leaving();
        self.end_series(followed).await
    }

    /// Ends the series that was `followed`, and says how it went.
    pub async fn end_series(&mut self, followed: Result<()>) -> Result<()> {
        let client = self.camera.client().await?;
        let ended = client.end_series().await;
        self.stepper.pass_on(client.take_warnings(), self.context);
        if let (Err(_), Err(error)) = (&followed, &ended) {
            self.context.console.warn(error.to_string());
        }
        followed?;
        self.require_going_on()?;
        Ok(ended?)
    }

    /// Fails if the cooling or a guest has ended the run.
    pub fn require_going_on(&mut self) -> Result<()> {
        let is_unfinished = self.tally.taken < self.count();
        let aborted = self.stepper.aborted.take().filter(|_| is_unfinished);
        self.stepper.drifted.take().or(aborted).map_or(Ok(()), Err)
    }

    pub async fn follow(&mut self) -> Result<()> {
        let mut is_failing = false;
        let mut is_exposing = false;
        loop {
            let Self { camera, stepper, recorder, endings, tally, context, .. } = self;
            let write_failure = async {
                match recorder {
                    Some(recorder) => recorder.failed().await,
                    None => pending().await,
                }
            };
            tokio::select! {
                biased;
                () = context.stop.requested(), if !tally.is_stopping => {
                    tally.is_stopping = true;
                    // With the process about to be ended, the time is needed for the abort.
                    let patience = match context.stop.time_limit() {
                        Some(_) => Duration::ZERO,
                        None => PAIR_PATIENCE,
                    };
                    if stepper.stop_after_pair(patience) {
                        context.console.remark(PAIR_FIRST);
                    } else if stepper.series.has_frame_due() {
                        context.console.warn(SAVING_FIRST);
                    }
                }
                () = write_failure, if !is_failing => {
                    tally.is_stopping = true;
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
                    Step::Frame(frame) => match &mut tally.unjudged {
                        Some(frames) => frames.push(*frame),
                        None => self.save(*frame).await,
                    },
                    _ => return Ok(()),
                },
            }
        }
    }

    fn show(&self, phase: Phase) {
        let described = describe_phase(phase);
        self.tell_guests(&described);
        self.bar.set_length(self.count().into());
        let can_end = self.endings.is_some() && matches!(phase, Phase::Exposing(_));
        let mut parts = vec![described];
        parts.extend(can_end.then(|| "Enter ends it".into()));
        parts.extend(self.stepper.cooling.as_ref().and_then(DriftWatch::describe));
        parts.retain(|part| !part.is_empty());
        self.bar.set_message(parts.join("; "));
    }

    /// Says what it is `doing` to the guests that it refuses.
    pub fn tell_guests(&self, doing: &str) {
        let progress = format!("{} of {} frames taken, {doing}", self.tally.taken, self.count());
        self.context.sharing.set_progress(progress.trim_end_matches([',', ' ']).into());
    }

    /// A driver checks the pairs within its series, and cannot see one that is split over two.
    fn check_pair(&mut self, frame: &Frame) {
        let state = frame.header.get(keywords::SEQSTATE.name).filter(|_| frame.is_paired).cloned();
        let is_split = self.tally.total.is_some() && self.stepper.series.request().count == 1;
        let ends_pair = self.tally.taken % 2 == 1;
        if is_split && ends_pair && state.is_some() && state == self.tally.last_state {
            let warning = "the phase did not alternate: both frames of a pair have one seq_state";
            self.context.console.warn_once([warning.into()]);
        }
        self.tally.last_state = state;
    }

    pub async fn save(&mut self, frame: Frame) {
        self.check_pair(&frame);
        self.tally.taken += 1;
        self.tally.last_started = frame.started;
        self.bar.inc(1);
        let count = self.count();
        let (number, seconds) = (self.tally.taken, frame.seconds.unwrap_or_default());
        let Some(recorder) = &mut self.recorder else {
            let line = format!(
                "exposure {number} of {count} ({seconds} s) is done; its pixels go to the frame grabber, not to a file"
            );
            // The camera's own header goes to the frame grabber too.
            let cooler = self.stepper.cooling.as_ref().and_then(DriftWatch::reading);
            let json = json!({
                "number": number,
                "exposure": seconds,
                "temperature": cooler.and_then(|it| it.temperature),
                "setpoint": cooler.and_then(|it| it.set_point),
                "path": null,
                "pixels": "frame grabber",
            });
            return self.context.console.result([line], &json);
        };
        if let (None, Some(raw), false) = (&frame.image, &frame.raw, recorder.keeps_own_files()) {
            let what =
                format!("frame {number} is not a 16-bit image, and was kept as {}", raw.extension);
            self.tally.odd_frame.get_or_insert(
                Failure::new(Exit::Corrupt, what).advise(format!("use --format {}", raw.extension)),
            );
        }
        recorder.save(frame).await;
    }
}
