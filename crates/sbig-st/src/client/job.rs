//! A series that was begun through [`Imager`](imaging::Imager): one exposure, and one download.
//!
//! ```text
//! Idle ─> Starting ─> Exposing ─> ReadOut ─> Idle
//!                                    └─────> Delivery ─> its frame is taken
//! ```
//!
//! Usually the next exposure waits for the delivery, whose buffer it fills. With overlap it goes to
//! the other buffer at once, and the delivery pauses for its readout.

use std::sync::Arc;
use std::time::Duration;

use camcore::imaging::{self, Frame, FrameKind, Phase, Status};
use tokio::sync::Mutex;

use super::exposure::{Freshness, ended_early};
use super::transfer::Download;
use super::{Client, Exposure, Plan};
use crate::{Error, Result};

/// The host looks at its clock this often, since a timer stands still during a suspend.
const CLOCK_POLL: Duration = Duration::from_millis(250);

/// It is shared only so that a call can hold both it and the client, and be dropped.
pub(super) type SharedJob = Arc<Mutex<Job>>;

#[derive(Debug)]
pub(super) struct Job {
    /// For the exposure that is running, or else the next.
    pub plan: Plan,
    pub kind: FrameKind,
    /// How long an open-ended exposure is to last.
    length: Duration,
    pub ends_early: bool,
    overlaps: bool,
    pub stage: Stage,
    pub delivery: Option<Delivery>,
    /// The exposures whose frames the dark and the light buffer hold.
    buffers: [Option<Box<Exposure>>; 2],
    has_told_brownout: bool,
    /// Whether the running exposure stands in for one whose frame was doubtful.
    is_retake: bool,
}

#[derive(Debug)]
pub(super) enum Stage {
    Idle,
    /// `take_image` may have been sent.
    Starting,
    Exposing(Box<Exposure>),
    /// Its frame waits for its turn to be delivered.
    ReadOut(Box<Exposure>),
    /// It came to nothing, which is told once the frame before has been taken.
    Failed(Error),
}

/// A frame on its way from a buffer to the caller.
#[derive(Debug)]
pub(super) struct Delivery {
    exposure: Box<Exposure>,
    download: Download,
    /// Set once it is whole and checked.
    pub frame: Option<Frame>,
}

impl Job {
    pub fn new(plan: Plan, kind: FrameKind, length: Duration, overlaps: bool) -> Self {
        Self {
            plan,
            kind,
            length,
            ends_early: false,
            overlaps,
            stage: Stage::Idle,
            delivery: None,
            buffers: [None, None],
            has_told_brownout: false,
            is_retake: false,
        }
    }

    /// What the plan's buffer holds.
    pub fn next_buffer(&mut self) -> &mut Option<Box<Exposure>> {
        &mut self.buffers[self.plan.buffer() as usize]
    }

    /// Whether the plan's buffer is free of a frame that is being delivered.
    pub fn has_free_buffer(&self) -> bool {
        self.delivery.as_ref().is_none_or(|it| it.exposure.plan.buffer() != self.plan.buffer())
    }

    /// Whether the next poll may have to ask the camera.
    pub fn needs_camera(&self) -> bool {
        match &self.delivery {
            Some(delivery) => delivery.frame.is_none(),
            None => matches!(self.stage, Stage::Exposing(_) | Stage::ReadOut(_)),
        }
    }

    /// The exposures whose frames are in a buffer or on their way there, oldest first.
    pub fn in_camera(&self, may_have_started: bool) -> Vec<&Exposure> {
        let mut buffers = self.buffers.each_ref().map(Option::as_deref);
        let filling = &mut buffers[self.plan.buffer() as usize];
        match &self.stage {
            Stage::Exposing(exposure) if !exposure.is_unended() => *filling = Some(exposure),
            Stage::Starting if may_have_started => *filling = None,
            _ => {}
        }
        let mut exposures: Vec<_> = buffers.into_iter().flatten().collect();
        exposures.sort_by_key(|exposure| exposure.number);
        exposures
    }
}

impl Client {
    /// Takes the job one short step on.
    pub(super) async fn advance(&mut self, job: &mut Job) -> Result<Status> {
        match (&job.stage, &job.delivery) {
            (_, Some(Delivery { frame: Some(_), .. })) => Ok(Phase::Ready.into()),
            (Stage::Exposing(_), _) => self.follow(job).await,
            (Stage::Starting, _) | (Stage::Idle, None) => Ok(Phase::Idle.into()),
            (_, Some(_)) => self.deliver(job).await.map(Status::from),
            (Stage::Failed(error), None) => Err(error.clone()),
            (Stage::ReadOut(exposure), None) => {
                let exposure = exposure.clone();
                if job.overlaps {
                    // A change of rate is better not made during an exposure.
                    self.raise_baud().await?;
                    job.plan.swaps_buffer ^= self.looks_new(&exposure).await?;
                }
                let download = self.begin_download(exposure.plan.buffer(), &exposure.window);
                job.delivery = Some(Delivery { exposure, download, frame: None });
                job.stage = Stage::Idle;
                Ok(Phase::Downloading(Some(0.0)).into())
            }
        }
    }

    /// Attends to the running exposure when that is due, and else to the delivery.
    async fn follow(&mut self, job: &mut Job) -> Result<Status> {
        let Stage::Exposing(exposure) = &mut job.stage else { return Ok(Phase::Idle.into()) };
        let (status, room) =
            if exposure.plan.seconds.is_none() && self.unfinished.exposure.is_some() {
                let rest = job.length.saturating_sub(exposure.elapsed());
                if rest.is_zero() || job.ends_early {
                    return self.end_exposure(exposure).await.map(|()| Phase::Reading(None).into());
                }
                (Status::new(Phase::Exposing(rest), rest.min(CLOCK_POLL)), rest)
            } else if exposure.status().pause.is_zero() {
                return self.look_at_exposure(job).await;
            } else {
                (exposure.status(), exposure.time_to_readout())
            };
        if job.delivery.as_ref().is_none_or(|it| room < self.time_for_line(&it.download)) {
            return Ok(status);
        }
        // Not even a request that has to be sent again may fall into the readout.
        let phase = tokio::select! {
            biased;
            () = tokio::time::sleep(room) => None,
            phase = self.deliver(job) => Some(phase?),
        };
        if let (None, Stage::Exposing(exposure)) = (phase, &mut job.stage) {
            exposure.lose_sight();
        }
        Ok(phase.filter(|&it| it == Phase::Ready).unwrap_or(status.phase).into())
    }

    async fn look_at_exposure(&mut self, job: &mut Job) -> Result<Status> {
        let Stage::Exposing(exposure) = &mut job.stage else { return Ok(Phase::Idle.into()) };
        let status = match self.poll(exposure).await {
            Ok(status) if exposure.is_finished() => {
                let exposure = exposure.clone();
                *job.next_buffer() = Some(exposure.clone());
                job.stage = Stage::ReadOut(exposure);
                status
            }
            Ok(status) => status,
            // The camera ignored the command, so the frame can be begun again.
            Err(error) if exposure.is_unconfirmed() && error == ended_early() => {
                job.stage = Stage::Idle;
                Status::from(if job.delivery.is_some() {
                    Phase::Downloading(None)
                } else {
                    Phase::Idle
                })
            }
            Err(error @ Error::Fault(_)) if job.delivery.is_some() => {
                job.stage = Stage::Failed(error);
                Phase::Downloading(None).into()
            }
            Err(error) => return Err(error),
        };
        Ok(if job.delivery.is_some() { status.phase.into() } else { status })
    }

    /// Fetches a line, or checks the whole frame.
    async fn deliver(&mut self, job: &mut Job) -> Result<Phase> {
        const DOUBT: &str =
            "the exposure's end was not seen as it should be, and the buffer looks unchanged";
        let Some(Delivery { exposure, download, frame }) = &mut job.delivery else {
            return Ok(Phase::Idle);
        };
        if !download.is_whole() {
            self.fetch_next_line(download).await?;
            let (done, total) = download.lines();
            return Ok(Phase::Downloading(Some(f64::from(done) / f64::from(total))));
        }
        let image = self.finish_download(download).await.inspect_err(|error| {
            // Whatever changed this buffer, most likely a restart, may have changed the other too.
            if matches!(error, Error::Fault(_)) {
                job.buffers = [None, None];
            }
        })?;
        let held = &mut job.buffers[exposure.plan.buffer() as usize];
        let freshness = match self.check_frame(exposure, &image).await {
            // A whole frame is not given up for a link that fails now.
            Err(_) if !exposure.needs_check() => Freshness::New,
            checked => checked?,
        };
        if exposure.thermal.brownout && !std::mem::replace(&mut job.has_told_brownout, true) {
            self.warnings.push(format!("{}; frames have BROWNOUT = T", Error::Brownout));
        }
        match (freshness, std::mem::take(&mut job.is_retake)) {
            (Freshness::Restarted, _) => Err(Error::Restarted),
            (Freshness::Doubtful, false) => {
                self.warnings.push(format!("{DOUBT}: taking the frame again"));
                (*held, job.delivery, job.is_retake) = (None, None, true);
                // An exposure that overlaps it takes its place.
                let is_idle = matches!(job.stage, Stage::Idle);
                Ok(if is_idle { Phase::Idle } else { Phase::Downloading(None) })
            }
            (Freshness::Doubtful, true) => {
                *held = None;
                Err(Error::Fault(format!("{DOUBT}, so there is no new frame")))
            }
            (Freshness::New, _) => {
                if image.pixels().all(|pixel| pixel == 0) && !job.plan.subtracts_dark {
                    let cause = job.plan.head_offset.map(|offset| {
                        format!(": the given head offset of {offset} is probably too low")
                    });
                    self.warnings.push(format!(
                        "every pixel of the frame is 0{}",
                        cause.unwrap_or_default()
                    ));
                }
                *frame = Some(exposure.frame(Some(image), job.kind, &self.identity));
                *held = Some(exposure.clone());
                Ok(Phase::Ready)
            }
        }
    }

    /// Sorts a failure: an outage leaves the job as it is, and anything else ends its work.
    pub(super) async fn handle_failure<T>(
        &mut self,
        result: Result<T>,
        job: &mut Job,
    ) -> imaging::Result<T> {
        let error = match result {
            Ok(value) => return Ok(value),
            Err(error) => error,
        };
        let is_outage = self.is_outage(&error);
        let mut error = self.restart_or(error).await;
        // At 9600 baud a restart spoils a download without silencing the camera.
        if let (Error::Corrupt(_) | Error::Fault(_), Some(delivery)) = (&error, &job.delivery)
            && self.has_restarted_since(&delivery.exposure).await
        {
            self.forget_exposure();
            error = Error::Restarted;
        }
        if is_outage && error != Error::Restarted {
            self.note_outage(&error);
            return Err(imaging::Error::from(error).into_outage());
        }
        job.delivery = None;
        match (std::mem::replace(&mut job.stage, Stage::Idle), &error) {
            (_, Error::Restarted) => job.buffers = [None, None],
            (Stage::Exposing(exposure), error)
                if !matches!(error, Error::Fault(_)) && !exposure.is_unended() =>
            {
                // It is left to finish, for a rescue.
                self.unfinished.exposure = None;
                *job.next_buffer() = Some(exposure);
            }
            (Stage::Starting, _) if self.unfinished.exposure.is_none() => {}
            (Stage::Starting | Stage::Exposing(_), _) => *job.next_buffer() = None,
            (Stage::Idle | Stage::ReadOut(_) | Stage::Failed(_), _) => {}
        }
        if self.unfinished.exposure.is_some() {
            job.stage = Stage::Starting;
        }
        Err(error.into())
    }
}
