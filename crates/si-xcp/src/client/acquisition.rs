//! Starting an exposure, and following it to the end of its readout.

use std::time::Duration;

use camcore::clock::Moment;
use camcore::deadline::{after, seconds};
use camcore::imaging::{Forecast, Phase, Status};
use camcore::{Classified, FailureClass};
use tokio::time::{Instant, sleep, sleep_until};

use super::exposure::{Countdown, Exposure, Look, Progress, Watch};
use super::tracker::{ABORT_SHOWS, Timing, Tracker, Verdict};
use super::trigger::{Stage, Trigger};
use super::{Client, Expect, FAST_POLL, RETRY_PAUSE, SLOW_POLL, Setup, geometry};
use crate::{Error, Result, names};

impl Client {
    /// Waits until another exposure may start, as [`prepare`](Self::prepare) and
    /// [`start`](Self::start) do by themselves. It sends nothing.
    ///
    /// A camera on a serial line that tells no read time is given the timeout for its readout.
    pub async fn ready(&mut self) {
        if let Some(end) = self.reading_until {
            sleep_until(end).await;
        }
    }

    /// Whether an acquisition is running, whoever began it.
    pub(super) async fn is_busy(&mut self) -> Result<bool> {
        if !self.delivers_pixels() {
            return self.is_counting_down().await;
        }
        let report = self.recent_report().await?;
        // A camera that has taken no frame yet rests at 0 %.
        Ok(report.is_integrating || (report.percent > 0.0 && self.moves_on(&report).await?))
    }

    /// Starts one exposure. The command is sent once, whatever happens.
    pub async fn start(&mut self, setup: &Setup) -> Result<Exposure> {
        self.ready().await;
        let last_count = self.last_count;
        let before = if self.delivers_pixels() { Some(self.recent_report().await?) } else { None };
        if before.as_ref().is_some_and(|report| report.is_integrating) {
            return Err(Error::Busy);
        }
        // A counter that counts only within an acquisition may fall from 1 by itself.
        if self.has_count_fallen(last_count)
            && (last_count > Some(1)
                || self.read(names::EXPOSURE_TIME).await? != Some(setup.exposure))
        {
            return Err(self.restarted());
        }
        let timing = Timing {
            length: seconds(setup.exposure),
            overhead: setup.overhead,
            has_read_time: setup.read_time.is_some(),
            size: geometry::frame_size(&setup.items),
        };
        let can_skip_look = self.counts_late && setup.trigger_limit.is_none();
        let wait = self.time_to_report().saturating_sub(timing.length / 2);
        if before.is_some() && !can_skip_look && !wait.is_zero() {
            // Lets the first look come before so short an exposure is over.
            sleep(wait).await;
        }
        self.exposures_started += 1;
        (self.current_exposure, self.is_acquiring) = (Some(self.exposures_started), true);
        let sent = Moment::now();
        let begun_by = match self.send(&setup.request, Expect::Nothing).await {
            Ok(_) => Some(sent.elapsed()),
            // The reports will show whether it arrived.
            Err(error) if before.is_some() && error.class() == FailureClass::Link => None,
            Err(error) => {
                // The exposure that runs after a refusal is another program's.
                self.is_acquiring = !error.is_refusal();
                return Err(error);
            }
        };
        let grace = self.timeout.saturating_add(timing.overhead) / 2;
        let trigger =
            setup.trigger_limit.map(|limit| Box::new(Trigger::new(limit, before.clone(), sent)));
        let mut tracker =
            before.map(|before| Box::new(Tracker::new(before, timing, grace, self.counts_up)));
        tracker.iter_mut().filter(|_| can_skip_look).for_each(|it| it.assume_held_count());
        let origin = begun_by.filter(|_| tracker.is_some() && trigger.is_none());
        let forecast = origin.map(|origin| Box::new(self.forecast(timing, setup, origin)));
        let exposure = Exposure {
            number: self.exposures_started,
            sent,
            begun_by,
            timing,
            watch: tracker.map_or(Watch::Countdown(Countdown::Unseen), Watch::Reports),
            expected: origin.zip(forecast.as_ref().and_then(|it| it.aim())).map(|it| it.0 + it.1),
            forecast,
            trigger,
            farthest: (f64::NEG_INFINITY, f64::INFINITY),
            give_up: (sent.elapsed() + timing.length).saturating_add(self.slack(timing)),
            last_look: Duration::ZERO,
            failed_looks: 0,
        };
        // The counter by itself proves a frame only after a whole cycle.
        let until_aim = exposure.aim().max(timing.cycle()).saturating_sub(sent.elapsed());
        if can_skip_look && until_aim < self.time_to_report() + FAST_POLL / 2 {
            // A look before so near an end would take the turn of the one that finds the frame.
            self.next_report = self.next_report.max(after(until_aim));
        }
        Ok(exposure)
    }

    fn time_to_report(&self) -> Duration {
        self.next_report.saturating_duration_since(Instant::now())
    }

    /// What earlier frames have shown, for an exposure that was acknowledged after `origin`.
    fn forecast(&self, timing: Timing, setup: &Setup, origin: Duration) -> Forecast {
        let known = self.forecast.as_ref().filter(|it| it.0 == timing);
        let mut forecast = known.map(|it| it.1.clone()).unwrap_or_default();
        let soonest = timing.length.saturating_add(setup.read_time.unwrap_or_default());
        if forecast.aim().is_none() {
            forecast.note_busy(soonest.saturating_sub(origin), None);
        }
        forecast
    }

    /// How long an exposure may show no progress. A camera that tells no read time gets the timeout.
    pub(super) fn slack(&self, timing: Timing) -> Duration {
        self.timeout.saturating_add(timing.overhead.max(self.timeout))
    }

    /// Follows an exposure to the end of its readout. Dropping this future does not stop the
    /// camera: call it again, or [`abort`](Self::abort).
    ///
    /// On a serial line with no read time told, the readout is left to [`ready`](Self::ready).
    pub async fn wait(
        &mut self,
        exposure: &mut Exposure,
        mut progress: impl FnMut(Progress),
    ) -> Result<()> {
        exposure.give_up = exposure
            .give_up
            .max(exposure.sent.elapsed().saturating_add(self.slack(exposure.timing)));
        exposure.failed_looks = 0;
        while !exposure.is_finished() {
            let pause = match self.look(exposure).await {
                Ok(Look::Going(now, status)) => {
                    progress(now);
                    status.pause
                }
                Ok(Look::Unchanged(status)) => status.pause,
                Ok(Look::Stuck(error)) => return Err(error),
                // The exposure goes on through a moment without the network, or with a busy server.
                Err(error)
                    if (error.is_miss() || error.is_bad_answer()) && exposure.may_look_again() =>
                {
                    RETRY_PAUSE
                }
                Err(error) => return Err(error),
            };
            sleep(pause).await;
        }
        Ok(())
    }

    pub(super) fn require_current(&self, exposure: &Exposure) -> Result<()> {
        if self.current_exposure == Some(exposure.number) {
            return Ok(());
        }
        Err(Error::Invalid(
            "the exposure was aborted or followed by another, so its frame is gone".into(),
        ))
    }

    /// Takes one look at an exposure that has not finished.
    pub(super) async fn look(&mut self, exposure: &mut Exposure) -> Result<Look> {
        self.require_current(exposure)?;
        let (asked, left) = (exposure.sent.elapsed(), exposure.left());
        if exposure.trigger.is_some() {
            let look = self.look_for_trigger(exposure).await;
            return look.inspect_err(|error| exposure.note_failed_look(error));
        }
        let seen = match exposure.watch {
            Watch::Reports(_) => self.look_at_report(exposure).await,
            _ => self.look_at_countdown(exposure).await.map(Some),
        };
        let seen = seen.inspect_err(|error| exposure.note_failed_look(error))?;
        let failed_looks = std::mem::take(&mut exposure.failed_looks);
        let now = seen.unwrap_or(Progress { remaining: left.as_secs_f64(), readout_percent: None });
        tracing::debug!("progress: {} s to go", now.remaining);
        let (most_read, least_left) = exposure.farthest;
        let percent = now.readout_percent.filter(|&it| it < 100.0).unwrap_or(0.0).max(most_read);
        let remaining =
            if now.remaining > 0.0 { now.remaining.min(least_left) } else { least_left };
        // Time in which the host was paused, or the link down, is not the camera's delay.
        let was_unwatched =
            failed_looks > 0 || asked.saturating_sub(exposure.last_look) > 2 * SLOW_POLL;
        exposure.last_look = exposure.sent.elapsed();
        if (percent, remaining) != exposure.farthest || was_unwatched {
            exposure.farthest = (percent, remaining);
            exposure.give_up = exposure
                .give_up
                .max(exposure.last_look.saturating_add(self.slack(exposure.timing)));
        }
        let (phase, pause) = match &exposure.watch {
            Watch::Finished { .. } => {
                self.is_acquiring = false;
                (Phase::Downloading(None), Duration::ZERO)
            }
            Watch::Reports(tracker) if asked >= exposure.give_up && tracker.has_fallen_back() => {
                return Ok(Look::Stuck(Error::Aborted));
            }
            _ if asked >= exposure.give_up => {
                return Ok(Look::Stuck(Error::timeout("the new frame", asked)));
            }
            _ => (exposure.phase(now.readout_percent), exposure.pause()),
        };
        let status = Status::new(phase, pause);
        Ok(if seen.is_some() { Look::Going(now, status) } else { Look::Unchanged(status) })
    }

    /// Takes one look at an exposure that awaits its trigger.
    async fn look_for_trigger(&mut self, exposure: &mut Exposure) -> Result<Look> {
        let (asked, is_unconfirmed) = (Moment::now(), exposure.is_unconfirmed());
        let (waited, length) = (asked.since(exposure.sent), exposure.timing.length);
        let Some(trigger) = &mut exposure.trigger else { return Err(Error::Aborted) };
        let (has_come, is_unchanged) = match &mut exposure.watch {
            Watch::Reports(tracker) => {
                let report = self.report().await?;
                let has_come = trigger.shows_in(&report, waited);
                let age = if has_come { trigger.missing_at.elapsed() } else { Duration::ZERO };
                tracker.update(&report, age);
                (has_come, !tracker.has_begun() && trigger.stage == Stage::Unseen)
            }
            _ => (trigger.shows_in_countdown(self.told_remaining().await?, length), false),
        };
        exposure.failed_looks = 0;
        match trigger.stage {
            _ if has_come => {
                exposure.sent = trigger.missing_at;
                let age = exposure.sent.elapsed();
                (exposure.trigger, exposure.begun_by) = (None, Some(age));
                exposure.give_up = (age + length).saturating_add(self.slack(exposure.timing));
            }
            Stage::Withdrawn(since) if waited.saturating_sub(since) >= ABORT_SHOWS => {
                return Err(self.aborted());
            }
            _ if waited >= trigger.limit => {
                return Ok(Look::Stuck(Error::NoTrigger(trigger.limit)));
            }
            _ => trigger.missing_at = asked,
        }
        let status = Status::new(exposure.phase(None), FAST_POLL);
        if is_unchanged && is_unconfirmed && waited >= self.timeout {
            return Ok(Look::Unchanged(status));
        }
        Ok(Look::Going(Progress { remaining: length.as_secs_f64(), readout_percent: None }, status))
    }

    /// Notes that the exposure was cut short. What runs from now on is another program's.
    pub(super) fn aborted(&mut self) -> Error {
        (self.is_acquiring, self.current_exposure) = (false, None);
        Error::Aborted
    }

    pub(super) fn restarted(&mut self) -> Error {
        self.aborted();
        Error::Restarted
    }

    fn has_count_fallen(&self, from: Option<u64>) -> bool {
        self.last_count.is_some() && self.last_count < from
    }

    /// `None` while the camera reports what it did before the exposure.
    async fn look_at_report(&mut self, exposure: &mut Exposure) -> Result<Option<Progress>> {
        let (last_count, asked) =
            (self.last_count, exposure.sent.elapsed() + self.time_to_report());
        let report = self.report().await?;
        if self.counts_up && self.has_count_fallen(last_count) {
            return Err(self.restarted());
        }
        let (Watch::Reports(tracker), now) = (&mut exposure.watch, exposure.sent.elapsed()) else {
            return Ok(None);
        };
        let verdict = tracker.update(&report, now);
        exposure.begun_by = exposure.begun_by.or(tracker.has_begun().then_some(now));
        match verdict {
            Verdict::NotYet => {}
            Verdict::Unchanged => return Ok(None),
            Verdict::Failed(result) => return Err(Error::Failed(result)),
            Verdict::Aborted => return Err(self.aborted()),
            Verdict::NewFrame => {
                self.counts_up |= tracker.has_counted_up(&report);
                let has_held_count = tracker.has_held_count.unwrap_or(self.counts_late);
                self.counts_late = has_held_count && tracker.has_counted_up(&report);
                let lacks_count = report.frame.is_some()
                    && !tracker.has_counted(&report)
                    && !tracker.has_counted_up(&report);
                exposure.watch =
                    Watch::Finished { lacks_count, has_ended_early: tracker.has_ended_early() };
                // A count that is still to come would pass for the next frame's.
                self.report_at_rest = (!lacks_count).then(|| report.clone());
            }
        }
        exposure.learn_from(&report, asked);
        if exposure.is_finished()
            && let Some(forecast) = exposure.forecast.take()
        {
            self.forecast = Some((exposure.timing, *forecast));
        }
        let is_reading =
            exposure.is_finished() || (!report.is_integrating && report.percent < 100.0);
        Ok(Some(Progress {
            remaining: report.remaining,
            readout_percent: is_reading.then_some(report.percent),
        }))
    }
}
