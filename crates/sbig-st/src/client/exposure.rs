//! From `take_image` to a full buffer.

use std::time::{Duration, SystemTime};

use camcore::{Image, deadline};
use tokio::time::{Instant, sleep_until};

use super::line::Request;
use super::status::{LONGEST_WORK, POLL_INTERVAL};
use super::{Client, Plan, Thermal};
use crate::commands::{
    Command, EndExposure, ExposureState, GetReadoutPeak, GetTempStatus, TakeImage,
};
use crate::error::invalid;
use crate::{Error, Result, Window};

const TRIES: u32 = 3;
/// Far from its end, an exposure is polled only to notice trouble.
const LAZY_POLL: Duration = Duration::from_secs(1);
/// How far behind an expected end a poll is aimed, since one too early costs a third of a second.
const MARGIN: Duration = Duration::from_millis(50);
/// Allows for the camera's clock, when an exposure seems to have ended too soon.
const CLOCK_TOLERANCE: f64 = 0.95;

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

    /// Starts an exposure, and makes sure that the camera did not ignore it.
    pub async fn start_exposure(&mut self, plan: &Plan) -> Result<Exposure> {
        let (command, window) = plan.command(&self.identity)?;
        self.require_no_exposure().await?;
        for _ in 0..TRIES {
            self.wait_out_flush().await?;
            let head_offset = self.prepare_head().await?;
            let thermal = self.thermal().await?;
            let Some(began) = self.trigger(&command).await? else { continue };
            let mut exposure = Exposure {
                plan: plan.clone(),
                window,
                started: SystemTime::now() - began.elapsed(),
                seconds: f64::from(command.exposure_time) / 100.0,
                thermal,
                head_offset,
                began,
            };
            if plan.seconds.is_none() {
                self.wait_for_start(&mut exposure).await?;
            }
            tracing::debug!("the exposure has started");
            return Ok(exposure);
        }
        self.unfinished.exposure = false;
        Err(Error::Fault("the camera does not start the exposure, so there is no new frame".into()))
    }

    /// Sends `take_image`. Returns when that was, or `None` if it came to nothing.
    async fn trigger(&mut self, command: &TakeImage) -> Result<Option<Instant>> {
        let peak = self.send(&GetReadoutPeak).await?;
        // Lets the first poll follow at once, before even a short exposure can be over.
        sleep_until(self.next_poll(TakeImage::SPEC)).await;
        let sent = Instant::now();
        self.unfinished.exposure = true;
        let is_acknowledged = match self.is_acknowledged(&Request::new(command)?).await {
            Err(refusal @ Error::Refused(_)) => {
                self.unfinished.exposure = false;
                return Err(refusal);
            }
            acknowledged => acknowledged?,
        };
        if self.status::<TakeImage>().await? != ExposureState::Idle {
            return Ok(Some(sent));
        }
        // Idle: either it never ran, or it is over already, and then there has been a readout.
        let length = deadline::seconds(f64::from(command.exposure_time) / 100.0);
        let may_be_over = !length.is_zero() && sent.elapsed() >= length;
        let has_run = may_be_over
            && (self.send(&GetReadoutPeak).await? != peak
                || (is_acknowledged && !self.is_flushing().await?));
        Ok(has_run.then_some(sent))
    }

    async fn wait_for_start(&mut self, exposure: &mut Exposure) -> Result<()> {
        let give_up = deadline::after(LONGEST_WORK);
        loop {
            match self.status::<TakeImage>().await? {
                ExposureState::WaitingForEnd | ExposureState::Timing => return Ok(()),
                ExposureState::Idle => return Err(ended_early()),
                _ if Instant::now() > give_up => {
                    return Err(Error::Timeout("the exposure to start".into()));
                }
                _ => exposure.note_not_begun_at(Instant::now()),
            }
        }
    }

    /// Ends an open-ended exposure, which starts its readout, and notes how long it lasted.
    pub async fn end_exposure(&mut self, exposure: &mut Exposure) -> Result<()> {
        if exposure.plan.seconds.is_some() {
            return invalid("a timed exposure cannot be ended early, only aborted");
        }
        let request = Request::new(&EndExposure { abort: false })?;
        for tries in 0..=TRIES {
            let state = self.status::<TakeImage>().await?;
            if !matches!(state, ExposureState::WaitingForEnd | ExposureState::Timing) {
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

    /// Waits until the exposure is in its buffer. If that fails, the exposure is left running.
    pub async fn wait_for_readout(
        &mut self,
        exposure: &mut Exposure,
        progress: impl FnMut(Progress),
    ) -> Result<()> {
        let followed = self.follow(exposure, progress).await;
        self.unfinished.exposure = false;
        followed
    }

    async fn follow(
        &mut self,
        exposure: &mut Exposure,
        mut progress: impl FnMut(Progress),
    ) -> Result<()> {
        let length = deadline::seconds(exposure.seconds);
        let ticks = |time: Duration| (time.as_millis() / 10) as u32;
        let soonest = exposure.began + length.mul_f64(CLOCK_TOLERANCE);
        let give_up = deadline::after((length + LONGEST_WORK).saturating_add(self.line.timeout));
        let region = exposure.window.region();
        let mut first_line = None;
        loop {
            let state = self.status::<TakeImage>().await?;
            let now = Instant::now();
            match state {
                ExposureState::Idle if now < soonest => return Err(ended_early()),
                ExposureState::Idle => return Ok(()),
                _ if now > give_up + length / 100 => {
                    return Err(Error::Timeout(format!(
                        "the readout to end (the camera is {state})"
                    )));
                }
                _ if state.is_preparing() => exposure.note_not_begun_at(now),
                ExposureState::Digitizing(line) => {
                    let done = line.saturating_sub(region.y).min(region.height);
                    progress(Progress::Readout(done.into(), region.height.into()));
                    let first = *first_line.get_or_insert((done, now));
                    sleep_until(now + pause_before_end(first, (done, now), region.height)).await;
                }
                _ if state.is_readout() => {}
                _ => {
                    let elapsed = exposure.began.elapsed().min(length);
                    progress(Progress::Exposure(ticks(elapsed), ticks(length)));
                    let rest = length - elapsed + MARGIN;
                    let is_near = rest < LAZY_POLL + POLL_INTERVAL;
                    sleep_until(now + if is_near { rest } else { LAZY_POLL }).await;
                }
            }
        }
    }

    /// Downloads an exposure whose readout has ended.
    pub async fn collect(
        &mut self,
        mut exposure: Exposure,
        progress: impl FnMut(Progress),
    ) -> Result<Frame> {
        let image = self.fetch(exposure.plan.buffer(), &exposure.window, progress).await?;
        // The frame is worth more than this one fact.
        let status = self.send(&GetTempStatus).await;
        exposure.thermal.brownout |= status.is_ok_and(|status| status.brownout_detected);
        Ok(Frame { image, exposure })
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

/// If the readout should end between the next poll and the one after it, the pause that puts the
/// next one just behind that end. The arguments are rows done, with the time of seeing that.
fn pause_before_end(first: (u16, Instant), last: (u16, Instant), rows: u16) -> Duration {
    let rest = (last.1 - first.1).checked_div(last.0.saturating_sub(first.0).into());
    let rest = rest.map(|a_row| a_row * u32::from(rows - last.0) + MARGIN);
    rest.filter(|&rest| rest < 2 * POLL_INTERVAL).unwrap_or_default()
}

fn ended_early() -> Error {
    Error::Fault("the exposure stopped before its time, so there is no new frame".into())
}
