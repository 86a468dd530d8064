//! From `take_image` to a frame.

mod evidence;
mod readout;
mod start;

use std::time::SystemTime;

use camcore::Image;
use tokio::time::Instant;

use self::evidence::Before;
use super::line::Request;
use super::status::POLL_INTERVAL;
use super::{Client, Plan, Thermal};
use crate::commands::{EndExposure, ExposureState, GetReadoutPeak, GetTempStatus, TakeImage};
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
    /// When it began, by the host's clock, within a third of a second.
    pub started: SystemTime,
    /// The time that the camera was given. If open-ended, 0 and then the time that the host measured.
    pub seconds: f64,
    /// The cooling at its start, except that `brownout` also covers its end.
    pub thermal: Thermal,
    /// The ST-6's electrical offset.
    pub head_offset: Option<u16>,
    /// `started`, on the clock that only runs forward. It is never later than the true start.
    began: Instant,
    before: Before,
    /// Whether the camera has given a sign of this exposure's readout.
    has_read_out: bool,
    /// Whether the camera fell idle well before its readout could have ended, at the pace seen.
    has_stopped_short: bool,
    /// When an open-ended exposure was seen waiting for its end.
    seen_waiting: Option<Instant>,
}

impl Exposure {
    fn note_not_begun_at(&mut self, moment: Instant) {
        self.started += moment.saturating_duration_since(self.began);
        self.began = self.began.max(moment);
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

    /// Ends an open-ended exposure, which starts its readout, and notes how long it lasted.
    pub async fn end_exposure(&mut self, exposure: &mut Exposure) -> Result<()> {
        if exposure.plan.seconds.is_some() {
            return invalid("a timed exposure cannot be ended early, only aborted");
        }
        let request = Request::new(&EndExposure { abort: false })?;
        for tries in 0..=TRIES {
            // Waiting for the next poll's turn would lengthen the exposure.
            let is_waiting =
                exposure.seen_waiting.take().is_some_and(|seen| seen.elapsed() < POLL_INTERVAL)
                    || matches!(
                        self.status::<TakeImage>().await?,
                        ExposureState::WaitingForEnd | ExposureState::Timing
                    );
            if !is_waiting {
                // After a lost ACK, this shows that the command arrived.
                return if tries > 0 { Ok(()) } else { Err(ended_early()) };
            }
            exposure.seconds = (exposure.began.elapsed().as_secs_f64() * 100.0).round() / 100.0;
            if tries < TRIES && self.is_acknowledged(&request).await? {
                return Ok(());
            }
        }
        Err(Error::Timeout("the camera to take end_exposure".into()))
    }

    /// Downloads an exposure whose readout has ended. It fails if the camera has restarted since
    /// the exposure began, because the buffer may then hold anything.
    pub async fn collect(
        &mut self,
        mut exposure: Exposure,
        progress: impl FnMut(Progress),
    ) -> Result<Frame> {
        let image = self.fetch(exposure.plan.buffer(), &exposure.window, progress).await?;
        // A whole frame is not given up for a link that fails now.
        let Ok(cooling) = self.send(&GetTempStatus).await else {
            return Ok(Frame { image, exposure });
        };
        exposure.thermal.brownout |= cooling.brownout_detected;
        let frame = Frame { image, exposure };
        match self.send(&GetReadoutPeak).await {
            Ok(peak) if self.has_restarted(&frame, &peak, &cooling) => Err(Error::Restarted),
            _ => Ok(frame),
        }
    }

    /// Stops any exposure without reading it out.
    pub async fn abort(&mut self) -> Result<()> {
        let mut request = Request::new(&EndExposure { abort: true })?;
        // Unlike an end, an abort does no harm twice.
        request.spec.is_repeatable = true;
        self.exchange(&request, |_| Some(())).await?;
        self.unfinished.exposure = false;
        Ok(())
    }
}

fn ended_early() -> Error {
    Error::Fault("the exposure stopped before its time, so there is no new frame".into())
}
