//! Starting an exposure, which the camera may acknowledge and ignore.

use std::time::Duration;

use camcore::clock::Moment;
use camcore::deadline;
use camcore::imaging::Forecast;
use tokio::time::sleep_until;

use super::tracker::{Ending, Look, Sight, Stage, Tracker};
use super::{Before, Exposure, TRIES, ended_early};
use crate::client::line::Request;
use crate::client::status::{LONGEST_WORK, POLL_INTERVAL};
use crate::commands::{Buffer, Command, ExposureState, TakeImage};
use crate::{Client, Error, Plan, Result, Window};

/// An exposure of this length is still running when the next poll has its turn.
const LONG: Duration = Duration::from_millis(500);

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

/// When a `take_image` was sent, and after how long its ACK came, if it did.
#[derive(Clone, Copy)]
struct Sent {
    moment: Moment,
    acknowledged: Option<Duration>,
}

impl Client {
    /// Starts an exposure, and starts it again if the camera seems to have ignored it. After three
    /// tries it fails.
    pub async fn start_exposure(&mut self, plan: &Plan) -> Result<Exposure> {
        self.start(plan, false).await
    }

    /// If it `may_trust_ack`, the exposure may come back [unconfirmed](Exposure::is_unconfirmed).
    pub(in crate::client) async fn start(
        &mut self,
        plan: &Plan,
        may_trust_ack: bool,
    ) -> Result<Exposure> {
        let (command, window) = plan.command(&self.identity)?;
        self.require_no_exposure().await?;
        let mut was_unseen = false;
        for tries in 1..=TRIES {
            self.wait_out_flush().await?;
            let signs = self.take_signs();
            let head_offset = self.prepare_head(plan.head_offset).await?;
            let (before, thermal) = self.note_before(signs, &window.spans(plan.buffer())).await?;
            self.exposures_started += 1;
            self.buffer_owners[plan.buffer() as usize] = Some(self.exposures_started);
            let can_wait = tries == 1 && self.known_readout.is_some() && length(&command) >= LONG;
            if !can_wait {
                // Lets the first poll follow at once, before even a short exposure can be over.
                sleep_until(self.next_poll(TakeImage::SPEC)).await;
            }
            let sent = self.trigger(&command).await?;
            let mut tracker = self.tracker(plan, &command, &window, sent);
            if may_trust_ack && can_wait && sent.acknowledged.is_some() {
                tracker.sight = Sight::Never;
            } else {
                let (look, start) = self.confirm(&command, sent, &before).await?;
                match start {
                    Start::Running | Start::Over => {}
                    // So short an exposure is cheap to repeat. A quick camera with an unchanging
                    // scene looks like this every time, and its frame is good.
                    Start::Unseen if was_unseen || tries == TRIES => {}
                    Start::Unseen | Start::Failed => {
                        was_unseen |= matches!(start, Start::Unseen);
                        self.may_be_flushing = true;
                        continue;
                    }
                }
                tracker.update(look);
                if look.state == ExposureState::Idle {
                    tracker.stage = Stage::Finished(Ending::Usual);
                    (self.unfinished.exposure, self.is_known_idle) = (None, true);
                }
            }
            let mut exposure = Exposure {
                plan: plan.clone(),
                window,
                started: sent.moment.time(),
                time_error: None,
                seconds: f64::from(command.exposure_time) / 100.0,
                thermal,
                head_offset,
                number: self.exposures_started,
                sent: sent.moment,
                before,
                tracker: tracker.clone(),
                polled: TakeImage::SPEC,
                next_look: POLL_INTERVAL,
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

    /// A tracker that knows what earlier frames have shown.
    fn tracker(
        &mut self,
        plan: &Plan,
        command: &TakeImage,
        window: &Window,
        sent: Sent,
    ) -> Tracker {
        let is_same = |it: &&(Window, _, _)| it.0 == *window && it.1 == plan.readout;
        let known_readout = self.known_readout.as_ref().filter(is_same).map(|it| it.2);
        let mut tracker =
            Tracker::new(length(command), window.region(), known_readout.unwrap_or_default());
        // A guide frame follows its star, which hardly changes the time that it takes.
        let kind =
            TakeImage { line_start: 0, pixel_start: 0, dest_buffer: Buffer::Light, ..*command };
        self.forecast.take_if(|(known, _)| *known != kind);
        let (_, forecast) = self.forecast.get_or_insert((kind, Forecast::default()));
        if let Some(acknowledged) = sent.acknowledged.filter(|_| plan.seconds.is_some()) {
            tracker.expect(forecast.clone(), acknowledged);
        }
        tracker
    }

    async fn trigger(&mut self, command: &TakeImage) -> Result<Sent> {
        let (moment, length) = (Moment::now(), length(command));
        self.unfinished.exposure =
            Some(deadline::after(if length.is_zero() { Duration::MAX } else { length }));
        match self.is_acknowledged(&Request::new(command)?).await {
            Err(refusal @ Error::Refused(_)) => {
                self.forget_exposure();
                Err(refusal)
            }
            came => Ok(Sent { moment, acknowledged: came?.then(|| moment.elapsed()) }),
        }
    }

    /// Returns the last look at a `take_image`, and what came of it.
    async fn confirm(
        &mut self,
        command: &TakeImage,
        sent: Sent,
        before: &Before,
    ) -> Result<(Look, Start)> {
        let length = length(command);
        let mut look = self.look(TakeImage::SPEC, sent.moment).await?;
        let may_be_over = look.answered >= length && !length.is_zero();
        // The status may lag behind the ACK, so one idle word does not show that nothing runs.
        for is_first in [true, false] {
            if look.state != ExposureState::Idle {
                return Ok((look, Start::Running));
            } else if !length.is_zero() && self.has_new_peak(before).await? {
                return Ok((look, Start::Over));
            } else if is_first {
                look = self.look(TakeImage::SPEC, sent.moment).await?;
            }
        }
        let is_unseen = may_be_over && sent.acknowledged.is_some() && !self.is_flushing().await?;
        Ok((look, if is_unseen { Start::Unseen } else { Start::Failed }))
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
