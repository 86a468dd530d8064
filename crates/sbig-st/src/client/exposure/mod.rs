//! From `take_image` to a frame.

mod follow;
mod freshness;
mod start;
mod tracker;

use std::time::{Duration, SystemTime};

use camcore::Image;
use camcore::clock::Moment;
use camcore::imaging::Status;
use tokio::time::Instant;

use self::freshness::Before;
pub(super) use self::freshness::{Freshness, Signs, Tails};
use self::tracker::{Sight, Stage, Tracker};
use super::line::Request;
use super::{Client, Plan, Thermal};
use crate::commands::{EndExposure, Spec};
use crate::error::invalid;
use crate::{Error, Result, Window};

const TRIES: u32 = 3;

/// An exposure that the camera has accepted.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Exposure {
    /// What was asked for.
    pub plan: Plan,
    /// Its mode and region.
    pub window: Window,
    /// When it began, by the host's clock, usually within a third of a second.
    pub started: SystemTime,
    /// How far that may be off, if it is more than half a second.
    pub time_error: Option<Duration>,
    /// The time that the camera was given. If open-ended, 0 and then the time that the host measured.
    pub seconds: f64,
    /// The cooling at its start, except that `brownout` also covers its end.
    pub thermal: Thermal,
    /// The ST-6's electrical offset.
    pub head_offset: Option<u16>,
    /// Tells it from the others that this client has started.
    pub(super) number: u64,
    /// When `take_image` was sent.
    sent: Moment,
    before: Before,
    tracker: Tracker,
    /// The command whose status shows it.
    polled: Spec,
    /// When to poll next, since `sent`.
    next_look: Duration,
    /// When an open-ended exposure was seen waiting for its end.
    seen_waiting: Option<Moment>,
}

impl Exposure {
    fn set_tracker(&mut self, tracker: Tracker) {
        (self.started, self.time_error) = (self.sent.time() + tracker.start, tracker.time_error());
        self.tracker = tracker;
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.sent.elapsed().saturating_sub(self.tracker.start)
    }

    pub(super) fn has_had_its_time(&self) -> bool {
        !self.is_unended() && self.elapsed() >= self.tracker.length
    }

    /// Whether it is open-ended, and its end has not been sent.
    pub(super) fn is_unended(&self) -> bool {
        self.tracker.length.is_zero()
    }

    fn end_now(&mut self) {
        self.tracker.length = self.elapsed().max(Duration::from_nanos(1));
        self.seconds = (self.tracker.length.as_secs_f64() * 100.0).round() / 100.0;
    }

    /// Its phase by the host's clock, and the time until the next poll.
    pub(super) fn status(&self) -> Status {
        let now = self.sent.elapsed();
        Status::new(self.tracker.phase(now), self.next_look.saturating_sub(now))
    }

    pub(super) fn time_to_readout(&self) -> Duration {
        self.tracker.time_to_readout(self.sent.elapsed())
    }

    /// Notes that trouble on the line has held up the polls.
    pub(super) fn lose_sight(&mut self) {
        if self.tracker.sight == Sight::Kept {
            self.tracker.sight = Sight::Lost;
        }
    }

    /// Whether only the ACK shows that it began.
    pub(super) fn is_unconfirmed(&self) -> bool {
        self.tracker.sight == Sight::Never
    }

    pub(super) fn is_finished(&self) -> bool {
        matches!(self.tracker.stage, Stage::Finished(_))
    }
}

/// A downloaded exposure.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Frame {
    /// The camera's counts, exactly.
    pub image: Image,
    /// How it was taken.
    pub exposure: Exposure,
}

/// How far the work has come, as `(done, total)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// In hundredths of a second.
    Exposure(u32, u32),
    /// In rows.
    Readout(u32, u32),
    /// In lines of the buffer, for a download or an upload.
    Transfer(u32, u32),
}

impl Client {
    /// Takes a timed exposure and downloads it.
    pub async fn expose(
        &mut self,
        plan: &Plan,
        mut progress: impl FnMut(Progress),
    ) -> Result<Frame> {
        if plan.seconds.is_none() {
            return invalid("an open-ended exposure needs start_exposure and end_exposure");
        }
        let mut exposure = self.start_exposure(plan).await?;
        self.wait_for_readout(&mut exposure, &mut progress).await?;
        self.collect(exposure, progress).await
    }

    /// Downloads an exposure whose readout has ended.
    ///
    /// It fails if the exposure is still running or was aborted, and if the camera has restarted or
    /// exposed into that buffer again, because the buffer then holds something else.
    pub async fn collect(
        &mut self,
        mut exposure: Exposure,
        progress: impl FnMut(Progress),
    ) -> Result<Frame> {
        self.require_current(&exposure)?;
        if !exposure.is_finished() {
            self.poll(&mut exposure).await?;
        }
        if !exposure.is_finished() {
            return Err(Error::Exposing);
        }
        let image = match self.fetch(exposure.plan.buffer(), &exposure.window, progress).await {
            Ok(image) => image,
            Err(error) => return Err(self.restart_or(error).await),
        };
        match self.check_frame(&mut exposure, &image).await {
            Ok(Freshness::Restarted) => Err(Error::Restarted),
            // A whole frame is not given up for a link that fails now.
            _ => Ok(Frame { image, exposure }),
        }
    }

    /// Stops any exposure without reading it out.
    pub async fn abort(&mut self) -> Result<()> {
        let mut request = Request::new(&EndExposure { abort: true })?;
        // Unlike an end, an abort does no harm twice.
        request.spec.is_repeatable = true;
        self.exchange(&request, |_| Some(())).await?;
        self.unfinished.exposure = None;
        Ok(())
    }

    /// Whether an exposure of this client's is running, and has not had its time.
    pub(super) fn has_exposure_to_abort(&self) -> bool {
        self.unfinished.exposure.is_some_and(|due| Instant::now() < due)
    }

    /// Notes that the last exposure has come to nothing, unless it was seen to finish.
    pub(super) fn forget_exposure(&mut self) {
        self.unfinished.exposure = None;
        self.spoil_running_exposure();
    }

    pub(super) fn spoil_running_exposure(&mut self) {
        if !self.is_known_idle {
            let last = Some(self.exposures_started);
            self.buffer_owners.iter_mut().filter(|it| **it == last).for_each(|it| *it = None);
        }
    }

    fn require_current(&self, exposure: &Exposure) -> Result<()> {
        if self.buffer_owners[exposure.plan.buffer() as usize] == Some(exposure.number) {
            return Ok(());
        }
        Err(Error::Fault(
            "the exposure was aborted or overwritten, so there is no new frame".into(),
        ))
    }
}

pub(super) fn ended_early() -> Error {
    Error::Fault("the exposure stopped before its time, so there is no new frame".into())
}
