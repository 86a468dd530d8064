//! From `take_image` to a full buffer.

use std::time::{Duration, SystemTime};

use camcore::{Image, deadline};
use tokio::time::{Instant, sleep_until};

use super::line::Request;
use super::status::{LONGEST_WORK, POLL_INTERVAL};
use super::{Client, Plan, Thermal};
use crate::commands::{
    Command, EndExposure, ExposureState, GetReadoutPeak, GetTempStatus, Peak, TakeImage,
};
use crate::error::invalid;
use crate::{Error, Result, Window};

const TRIES: u32 = 3;
/// Far from its end, an exposure is polled only to notice trouble.
const LAZY_POLL: Duration = Duration::from_secs(1);
/// How far behind an expected end a poll is aimed, since one too early costs a third of a second.
const MARGIN: Duration = Duration::from_millis(50);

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
    /// The peak of the readout before this one.
    old_peak: Peak,
    /// Whether the camera has given a sign of this exposure's readout.
    has_read_out: bool,
    /// When an open-ended exposure was seen waiting for its end.
    seen_waiting: Option<Instant>,
}

/// What came of a `take_image`.
enum Start {
    /// The first poll showed this, which is not idle.
    Running(ExposureState),
    /// It is over already, and left a new peak.
    Over,
    /// It was acknowledged and its time has passed, but nothing shows that it ran.
    Unseen,
    /// It came to nothing.
    Failed,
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

    /// Starts an exposure, and starts it again if the camera seems to have ignored it.
    pub async fn start_exposure(&mut self, plan: &Plan) -> Result<Exposure> {
        let (command, window) = plan.command(&self.identity)?;
        self.require_no_exposure().await?;
        let mut was_unseen = false;
        for tries in 1..=TRIES {
            self.wait_out_flush().await?;
            let head_offset = self.prepare_head().await?;
            let thermal = self.thermal().await?;
            let old_peak = self.send(&GetReadoutPeak).await?;
            let (began, start) = self.trigger(&command, &old_peak).await?;
            let state = match start {
                Start::Running(state) => state,
                Start::Over => ExposureState::Idle,
                // So short an exposure is cheap to repeat. A quick camera with an unchanging
                // scene looks like this every time, and its frame is good.
                Start::Unseen if was_unseen || tries == TRIES => ExposureState::Idle,
                Start::Unseen => {
                    was_unseen = true;
                    continue;
                }
                Start::Failed => continue,
            };
            let mut exposure = Exposure {
                plan: plan.clone(),
                window,
                started: SystemTime::now() - began.elapsed(),
                seconds: f64::from(command.exposure_time) / 100.0,
                thermal,
                head_offset,
                began,
                old_peak,
                has_read_out: state.is_readout() || state == ExposureState::Idle,
                seen_waiting: None,
            };
            if plan.seconds.is_none() {
                self.wait_for_start(&mut exposure, state).await?;
            }
            tracing::debug!("the exposure has started");
            return Ok(exposure);
        }
        self.unfinished.exposure = false;
        Err(Error::Fault("the camera does not start the exposure, so there is no new frame".into()))
    }

    /// Sends `take_image`. Returns when that was, and what came of it.
    async fn trigger(&mut self, command: &TakeImage, old_peak: &Peak) -> Result<(Instant, Start)> {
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
        let state = self.status::<TakeImage>().await?;
        let length = deadline::seconds(f64::from(command.exposure_time) / 100.0);
        let may_be_over = sent.elapsed() >= length;
        let start = if state != ExposureState::Idle {
            Start::Running(state)
        } else if length.is_zero() {
            Start::Failed
        } else if self.has_new_peak(old_peak).await? {
            Start::Over
        } else if may_be_over && is_acknowledged && !self.is_flushing().await? {
            Start::Unseen
        } else {
            Start::Failed
        };
        Ok((sent, start))
    }

    /// Only a readout changes the peak, except that a restart may clear it.
    async fn has_new_peak(&mut self, old: &Peak) -> Result<bool> {
        let peak = self.send(&GetReadoutPeak).await?;
        Ok(peak != *old && peak.peak_value > 0)
    }

    async fn wait_for_start(
        &mut self,
        exposure: &mut Exposure,
        mut state: ExposureState,
    ) -> Result<()> {
        let give_up = deadline::after(LONGEST_WORK);
        loop {
            match state {
                ExposureState::WaitingForEnd | ExposureState::Timing => {
                    exposure.seen_waiting = Some(Instant::now());
                    return Ok(());
                }
                ExposureState::Idle => return Err(ended_early()),
                _ if Instant::now() > give_up => {
                    return Err(Error::Timeout("the exposure to start".into()));
                }
                _ => exposure.note_not_begun_at(Instant::now()),
            }
            state = self.status::<TakeImage>().await?;
        }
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

    /// Waits until the exposure is in its buffer. If that fails, the exposure is left running.
    pub async fn wait_for_readout(
        &mut self,
        exposure: &mut Exposure,
        progress: impl FnMut(Progress),
    ) -> Result<()> {
        let followed = self.follow(exposure, progress).await;
        self.unfinished.exposure = false;
        self.is_known_idle = followed.is_ok();
        followed
    }

    async fn follow(
        &mut self,
        exposure: &mut Exposure,
        mut progress: impl FnMut(Progress),
    ) -> Result<()> {
        let length = deadline::seconds(exposure.seconds);
        let ticks = |time: Duration| (time.as_millis() / 10) as u32;
        let soonest = exposure.began + (length - clock_tolerance(length));
        let give_up = deadline::after((length + LONGEST_WORK).saturating_add(self.line.timeout));
        let region = exposure.window.region();
        let mut first_line = None;
        let mut watched = TakeImage::SPEC;
        loop {
            let state = ExposureState::from(self.status_word(watched).await?);
            let now = Instant::now();
            exposure.has_read_out |= state.is_readout();
            match state {
                // The readout may show only in the status of the command that began it.
                ExposureState::Idle if exposure.plan.seconds.is_none() => {
                    if watched == EndExposure::SPEC {
                        return Ok(());
                    }
                    watched = EndExposure::SPEC;
                }
                ExposureState::Idle => {
                    let is_complete = now >= soonest
                        || exposure.has_read_out
                        || self.has_new_peak(&exposure.old_peak).await?;
                    return if is_complete { Ok(()) } else { Err(ended_early()) };
                }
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
                    let end = now + (length - elapsed) + MARGIN;
                    sleep_until(next_look(now, self.next_poll(watched), end)).await;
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

/// How much too soon an exposure may seem to end, by the camera's clock and the line's delays.
fn clock_tolerance(length: Duration) -> Duration {
    (MARGIN + length / 1000).min(length / 20)
}

/// When to poll a running exposure. One poll comes as late within it as leaves the turn at `end`
/// free, because afterwards an exposure that was dropped looks like one that is done.
fn next_look(now: Instant, next_turn: Instant, end: Instant) -> Instant {
    match end.checked_sub(POLL_INTERVAL).filter(|&last| last >= next_turn.max(now)) {
        Some(last) if last < now + LAZY_POLL + POLL_INTERVAL => last,
        Some(_) => now + LAZY_POLL,
        None => end,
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
