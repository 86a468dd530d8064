//! Starting an exposure, which the camera may acknowledge and ignore.

use std::time::Duration;

use camcore::clock::Moment;
use camcore::deadline;
use tokio::time::sleep_until;

use super::tracker::{Ending, Look, Stage, Tracker};
use super::{Before, Exposure, TRIES, ended_early};
use crate::client::line::Request;
use crate::client::status::LONGEST_WORK;
use crate::commands::{Command, ExposureState, GetTempStatus, TakeImage};
use crate::{Client, Error, Plan, Result};

/// What came of a `take_image`.
enum Start {
    /// The camera is busy with it.
    Running,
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
            let head_offset = self.prepare_head(plan.head_offset).await?;
            let cooling = self.send(&GetTempStatus).await?;
            let thermal = self.thermal_from(&cooling).await?;
            let before = self.note_before(cooling, &window.spans(plan.buffer())).await?;
            self.exposures_started += 1;
            self.buffer_owners[plan.buffer() as usize] = Some(self.exposures_started);
            let (sent, look, start) = self.trigger(&command, &before).await?;
            match start {
                Start::Running | Start::Over => {}
                // So short an exposure is cheap to repeat. A quick camera with an unchanging
                // scene looks like this every time, and its frame is good.
                Start::Unseen if was_unseen || tries == TRIES => {}
                Start::Unseen => {
                    was_unseen = true;
                    continue;
                }
                Start::Failed => continue,
            }
            let is_same = |it: &&(_, _, _)| it.0 == window && it.1 == plan.readout;
            let known_readout = self.known_readout.as_ref().filter(is_same).map(|it| it.2);
            let mut tracker =
                Tracker::new(length(&command), window.region(), known_readout.unwrap_or_default());
            tracker.update(look);
            if look.state == ExposureState::Idle {
                tracker.stage = Stage::Finished(Ending::Usual);
                (self.unfinished.exposure, self.is_known_idle) = (None, true);
            }
            let mut exposure = Exposure {
                plan: plan.clone(),
                window,
                started: sent.time(),
                time_error: None,
                seconds: f64::from(command.exposure_time) / 100.0,
                thermal,
                head_offset,
                number: self.exposures_started,
                sent,
                before,
                tracker: tracker.clone(),
                seen_waiting: None,
            };
            exposure.set_tracker(tracker);
            if plan.seconds.is_none() {
                self.wait_for_start(&mut exposure).await?;
            }
            tracing::debug!("the exposure has started");
            return Ok(exposure);
        }
        self.forget_exposure();
        Err(Error::Fault("the camera does not start the exposure, so there is no new frame".into()))
    }

    /// Sends `take_image`. Returns when that was, the last look at it, and what came of it.
    async fn trigger(
        &mut self,
        command: &TakeImage,
        before: &Before,
    ) -> Result<(Moment, Look, Start)> {
        // Lets the first poll follow at once, before even a short exposure can be over.
        sleep_until(self.next_poll(TakeImage::SPEC)).await;
        let (sent, length) = (Moment::now(), length(command));
        self.unfinished.exposure =
            Some(deadline::after(if length.is_zero() { Duration::MAX } else { length }));
        let is_acknowledged = match self.is_acknowledged(&Request::new(command)?).await {
            Err(refusal @ Error::Refused(_)) => {
                self.forget_exposure();
                return Err(refusal);
            }
            acknowledged => acknowledged?,
        };
        let mut look = self.look(TakeImage::SPEC, sent).await?;
        let may_be_over = look.answered >= length && !length.is_zero();
        // The status may lag behind the ACK, so one idle word does not show that nothing runs.
        for is_first in [true, false] {
            if look.state != ExposureState::Idle {
                return Ok((sent, look, Start::Running));
            } else if !length.is_zero() && self.has_new_peak(before).await? {
                return Ok((sent, look, Start::Over));
            } else if is_first {
                look = self.look(TakeImage::SPEC, sent).await?;
            }
        }
        let is_unseen = may_be_over && is_acknowledged && !self.is_flushing().await?;
        Ok((sent, look, if is_unseen { Start::Unseen } else { Start::Failed }))
    }

    async fn wait_for_start(&mut self, exposure: &mut Exposure) -> Result<()> {
        let mut tracker = exposure.tracker.clone();
        while tracker.stage == Stage::Preparing {
            if tracker.start > LONGEST_WORK {
                return Err(Error::Timeout("the exposure to start".into()));
            }
            tracker.update(self.look(TakeImage::SPEC, exposure.sent).await?);
        }
        if tracker.stage != Stage::Exposing {
            return Err(ended_early());
        }
        exposure.set_tracker(tracker);
        exposure.seen_waiting = Some(Moment::now());
        Ok(())
    }
}

fn length(command: &TakeImage) -> Duration {
    Duration::from_millis(10) * command.exposure_time
}
