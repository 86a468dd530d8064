//! Polling an exposure to the end of its readout, and ending an open-ended one.

use std::time::Duration;

use camcore::clock::Moment;
use camcore::imaging::Status;
use tokio::time::{Instant, sleep, sleep_until};

use super::tracker::{Ending, Look, Stage};
use super::{Exposure, Progress, TRIES, ended_early};
use crate::client::line::Request;
use crate::client::status::{POLL_INTERVAL, STATUS_LAG};
use crate::commands::{Command, EndExposure, ExposureState, Spec, TakeImage};
use crate::error::invalid;
use crate::{Client, Error, Result};

impl Client {
    /// Waits until the exposure is in its buffer. If that fails, the exposure is left running.
    pub async fn wait_for_readout(
        &mut self,
        exposure: &mut Exposure,
        mut progress: impl FnMut(Progress),
    ) -> Result<()> {
        let ticks = |time: Duration| (time.as_millis() / 10) as u32;
        while !exposure.is_finished() {
            let status = match self.poll(exposure).await {
                Ok(status) => status,
                Err(error) => {
                    self.unfinished.exposure = None;
                    return Err(self.restart_or(error).await);
                }
            };
            let Exposure { tracker, window, sent, .. } = &exposure;
            match (tracker.stage, tracker.rows_done()) {
                (Stage::Reading, Some(done)) => {
                    progress(Progress::Readout(done.into(), window.region().height.into()))
                }
                (Stage::Exposing, _) => {
                    let elapsed = sent.elapsed().saturating_sub(tracker.start).min(tracker.length);
                    progress(Progress::Exposure(ticks(elapsed), ticks(tracker.length)));
                }
                _ => {}
            }
            sleep(status.pause).await;
        }
        self.require_current(exposure)
    }

    /// Takes one look at the exposure.
    pub(in crate::client) async fn poll(&mut self, exposure: &mut Exposure) -> Result<Status> {
        self.require_current(exposure)?;
        let mut look = self.look(exposure.polled, exposure.sent).await?;
        // The readout may show only in the status of the command that began it.
        if look.state == ExposureState::Idle
            && exposure.plan.seconds.is_none()
            && exposure.polled == TakeImage::SPEC
        {
            exposure.polled = EndExposure::SPEC;
            look = self.look(EndExposure::SPEC, exposure.sent).await?;
        }
        let mut tracker = exposure.tracker.clone();
        tracker.update(look);
        if tracker.stage == Stage::EndedEarly
            || (look.state == ExposureState::Idle && exposure.is_unended())
        {
            if !self.has_new_peak(&exposure.before).await? {
                self.forget_exposure();
                self.may_be_flushing = true;
                let has_restarted = self.has_restarted_since(exposure).await;
                return Err(if has_restarted { Error::Restarted } else { ended_early() });
            }
            tracker.stage = Stage::Finished(Ending::Usual);
        }
        exposure.set_tracker(tracker);

        let tracker = &exposure.tracker;
        if exposure.is_finished() {
            self.known_readout =
                Some((exposure.window.clone(), exposure.plan.readout, tracker.readout_seen()));
            if let Some(((_, known), learnt)) = self.forecast.as_mut().zip(tracker.forecast()) {
                *known = learnt;
            }
            (self.unfinished.exposure, self.is_known_idle) = (None, true);
        } else if tracker.is_stuck(self.line.timeout) {
            return Err(Error::Timeout(format!(
                "the readout to end (the camera is {})",
                look.state
            )));
        }
        let now = exposure.sent.elapsed();
        let turn = now + self.next_poll(exposure.polled).saturating_duration_since(Instant::now());
        exposure.next_look = tracker.next_look(now, turn);
        Ok(exposure.status())
    }

    /// The status of a command, with its times since `origin`.
    pub(super) async fn look(&mut self, spec: Spec, origin: Moment) -> Result<Look> {
        sleep_until(self.next_poll(spec)).await;
        let asked = origin.elapsed();
        let state = self.status_word(spec).await?.into();
        Ok(Look { state, asked, answered: origin.elapsed() })
    }

    /// Ends an open-ended exposure, which starts its readout, and notes how long it lasted.
    ///
    /// The measured time is good to about 0.4 s. If the first poll finds the camera still preparing,
    /// the exposure lasts at least until the next, about 0.35 s.
    pub async fn end_exposure(&mut self, exposure: &mut Exposure) -> Result<()> {
        if exposure.plan.seconds.is_some() {
            return invalid("a timed exposure cannot be ended early, only aborted");
        }
        self.require_current(exposure)?;
        let request = Request::new(&EndExposure { abort: false })?;
        for tries in 0..=TRIES {
            // Waiting for the next poll's turn would lengthen the exposure.
            let is_waiting =
                exposure.seen_waiting.take().is_some_and(|seen| seen.elapsed() < POLL_INTERVAL)
                    || matches!(
                        self.status::<TakeImage>().await?,
                        ExposureState::WaitingForEnd | ExposureState::Timing
                    );
            if !is_waiting && exposure.is_unended() {
                self.forget_exposure();
                return Err(ended_early());
            } else if !is_waiting {
                // After a lost ACK, this shows that the command arrived.
                break;
            } else if tries == TRIES {
                return Err(Error::Timeout("the camera to take end_exposure".into()));
            }
            exposure.end_now();
            if self.is_acknowledged(&request).await? {
                break;
            }
        }
        self.unfinished.exposure = None;
        sleep(STATUS_LAG).await;
        Ok(())
    }
}
