//! Starting an exposure, which the camera may acknowledge and ignore.

use std::time::SystemTime;

use camcore::deadline;
use tokio::time::{Instant, sleep_until};

use super::{Before, Exposure, TRIES, ended_early};
use crate::client::line::Request;
use crate::client::status::LONGEST_WORK;
use crate::commands::{Command, ExposureState, GetTempStatus, TakeImage};
use crate::{Client, Error, Plan, Result};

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

impl Client {
    /// Starts an exposure, and starts it again if the camera seems to have ignored it.
    pub async fn start_exposure(&mut self, plan: &Plan) -> Result<Exposure> {
        let (command, window) = plan.command(&self.identity)?;
        self.require_no_exposure().await?;
        let mut was_unseen = false;
        for tries in 1..=TRIES {
            self.wait_out_flush().await?;
            let head_offset = self.prepare_head().await?;
            let cooling = self.send(&GetTempStatus).await?;
            let thermal = self.thermal_from(&cooling).await?;
            let before = self.note_before(cooling).await?;
            let (began, start) = self.trigger(&command, &before).await?;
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
                before,
                has_read_out: state.is_readout() || state == ExposureState::Idle,
                has_stopped_short: false,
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
    async fn trigger(&mut self, command: &TakeImage, before: &Before) -> Result<(Instant, Start)> {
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
        } else if self.has_new_peak(before).await? {
            Start::Over
        } else if may_be_over && is_acknowledged && !self.is_flushing().await? {
            Start::Unseen
        } else {
            Start::Failed
        };
        Ok((sent, start))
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
}
