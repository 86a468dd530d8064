//! One exposure, from `ACQUIRE` until its readout has ended.

use std::time::{Duration, SystemTime};

use camcore::clock::Moment;
use camcore::deadline::seconds;
use camcore::imaging::{Forecast, Phase, Status};
use camcore::{Classified, FailureClass};

use super::countdown::Countdown;
use super::history::{History, Position};
use super::report::{Report, Reports, has_fallen, has_wrapped};
use super::schedule::{FAST_POLL, Schedule, Timing, Watchdog};
use super::tracker::{State, Tracker};
use super::trigger::{Trigger, Wait};
use super::verdict::{Counter, Observation};
use super::{Progress, Setup};
use crate::client::camera::{Camera, commands};
use crate::client::protocol::ATTEMPTS;
use crate::{Error, Result};

/// The error of a start time that is not worth stating.
const USUAL_ERROR: Duration = Duration::from_millis(500);

/// What is known when `ACQUIRE` has been sent.
pub struct Start {
    pub number: u64,
    /// The report from before it, over HTTP.
    pub before: Option<Report>,
    pub sent: Moment,
    /// How long its reply took. `None` if that was lost.
    pub acknowledged_after: Option<Duration>,
    /// Whether the counter will show the frame even if no poll sees the exposure running.
    pub trusts_counter: bool,
}

/// What one poll found.
pub enum Polled {
    Running(Progress, Status),
    /// Nothing shows that it has begun.
    Unchanged(Status),
    /// The camera is at rest again.
    Ended(Progress),
    /// It has made no progress for too long, or its trigger did not come.
    Stuck(Error),
}

#[derive(Debug)]
enum Source {
    Reports(Box<Tracker>),
    Countdown(Countdown),
}

#[derive(Debug)]
pub struct Run {
    position: Position,
    /// When the command was sent, or the trigger was last seen missing. All times count from then.
    start: Moment,
    /// By when it had surely begun. `None` while nothing shows that the command arrived.
    begun_by: Option<Duration>,
    /// When the integration ends: after its length, unless an overdue camera reports a later time.
    integration_end: Duration,
    timing: Timing,
    source: Source,
    /// The trigger, until it has come.
    trigger: Option<Trigger>,
    schedule: Schedule,
    watchdog: Watchdog,
    /// What this and earlier frames show of their end. Its times count from `begun_by`.
    forecast: Option<Forecast>,
    failed_polls: u32,
    /// Whether an exposure that no report shows may count as ended before it has timed out.
    may_end_unseen: bool,
}

impl Run {
    pub fn new(start: Start, setup: &Setup, timeout: Duration, history: &History) -> Self {
        let Start { number, before, sent, acknowledged_after, trusts_counter } = start;
        let timing = setup.timing;
        let position =
            Position { number, counter: before.as_ref().and_then(|it| it.frame.clone()) };
        let mut run = Self {
            start: sent,
            begun_by: acknowledged_after,
            integration_end: timing.length,
            timing,
            source: Source::Countdown(Countdown::Unseen),
            trigger: setup.trigger_limit.map(|limit| Trigger::new(limit, timing.length, sent)),
            schedule: Schedule::for_countdown(timing),
            watchdog: Watchdog::new(timing, timeout, sent.elapsed()),
            forecast: None,
            failed_polls: 0,
            may_end_unseen: history.can_recognize_new_frame(&position),
            position,
        };
        let Some(before) = before else { return run };

        let grace = timeout.saturating_add(timing.overhead) / 2;
        let mut tracker = Tracker::new(before, timing, grace, history.habits().clone());
        if trusts_counter {
            tracker.assume_held_count();
        }
        run.source = Source::Reports(Box::new(tracker));
        let mut expected = None;
        if let (Some(origin), None) = (acknowledged_after, &run.trigger) {
            let forecast = history.forecast(timing, origin);
            expected = forecast.aim().map(|aim| origin + aim);
            run.forecast = Some(forecast);
        }
        run.schedule = Schedule::for_reports(timing, expected);
        run
    }

    pub fn position(&self) -> &Position {
        &self.position
    }

    pub fn timing(&self) -> Timing {
        self.timing
    }

    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// `None` on a serial line.
    pub fn tracker(&self) -> Option<&Tracker> {
        match &self.source {
            Source::Reports(tracker) => Some(tracker),
            Source::Countdown(_) => None,
        }
    }

    pub fn started(&self) -> SystemTime {
        self.start.time()
    }

    pub fn age(&self) -> Duration {
        self.start.elapsed()
    }

    /// How much later it may have begun, if that is more than usual.
    pub fn time_error(&self) -> Option<Duration> {
        Some(self.begun_by.unwrap_or(self.age())).filter(|&error| error > USUAL_ERROR)
    }

    pub fn is_confirmed(&self) -> bool {
        self.begun_by.is_some()
    }

    pub fn has_integration_ended(&self) -> bool {
        self.trigger.is_none() && self.age() >= self.integration_end
    }

    /// The phase by the host's clock.
    pub fn phase(&self, percent: Option<f64>) -> Phase {
        match self.timing.length.saturating_sub(self.age()) {
            _ if self.trigger.is_some() => Phase::AwaitingTrigger,
            Duration::ZERO => Phase::Reading(percent.map(|it| it / 100.0)),
            remaining => Phase::Exposing(remaining),
        }
    }

    /// Whether a poll that failed is worth a retry.
    pub fn may_retry(&self) -> bool {
        self.failed_polls < ATTEMPTS
    }

    /// Gives it new retries and a new timeout.
    pub fn renew(&mut self) {
        self.failed_polls = 0;
        self.watchdog.extend(self.age());
    }

    /// After pixels that showed no new frame, whether an unseen exposure may yet begin.
    pub fn resume_unseen(&mut self) -> bool {
        let may_resume = self.may_end_unseen && self.tracker().is_some_and(|it| !it.was_seen());
        self.may_end_unseen = false;
        may_resume
    }

    /// What the reports have shown, over HTTP.
    pub fn observation(&self) -> Option<Observation> {
        self.tracker().map(Tracker::observation)
    }

    pub fn take_forecast(&mut self) -> Option<Forecast> {
        self.forecast.take()
    }

    /// Polls once. `counts_up` is whether a counter that falls shows a restart.
    pub async fn poll(
        &mut self,
        camera: &mut Camera,
        reports: &mut Reports,
        counts_up: bool,
    ) -> Result<Polled> {
        let polled = if self.trigger.is_some() {
            self.poll_trigger(camera, reports).await
        } else {
            self.poll_progress(camera, reports, counts_up).await
        };
        match &polled {
            Ok(_) => self.failed_polls = 0,
            Err(error) => self.note_failed_poll(error),
        }
        polled
    }

    /// The camera needs no server while it exposes, so a busy or garbled one uses up no retries
    /// until the frame is due.
    fn note_failed_poll(&mut self, error: &Error) {
        let limit = self.trigger.as_ref().map_or(self.timing.length, Trigger::limit);
        let is_excused = error.class() != FailureClass::Link && self.age() < limit;
        self.failed_polls = if is_excused { 1 } else { self.failed_polls.saturating_add(1) };
    }

    async fn poll_trigger(&mut self, camera: &mut Camera, reports: &mut Reports) -> Result<Polled> {
        let asked = Moment::now();
        let waited = asked.since(self.start);
        let timeout = camera.protocol.timeout();
        let Some(trigger) = &mut self.trigger else { return Err(Error::Aborted) };
        let mut is_unchanged = false;
        let wait = match &mut self.source {
            Source::Reports(tracker) => {
                let report = reports.fetch(&mut camera.protocol).await?;
                let wait = trigger.note_report(&report, asked, tracker);
                is_unchanged = !tracker.has_begun() && !trigger.was_armed();
                wait
            }
            Source::Countdown(_) => {
                trigger.note_remaining(commands::remaining_if_reported(camera).await?, asked)
            }
        };
        match wait {
            Wait::Triggered(start, within) => {
                self.trigger = None;
                self.start = start;
                self.begun_by = Some(within);
                self.watchdog = Watchdog::new(self.timing, timeout, start.elapsed());
            }
            Wait::Aborted => return Err(Error::Aborted),
            Wait::Continues if waited >= trigger.limit() => {
                return Ok(Polled::Stuck(Error::NoTrigger(trigger.limit())));
            }
            Wait::Continues => {}
        }
        let status = Status::new(self.phase(None), FAST_POLL);
        if is_unchanged && !self.is_confirmed() && waited >= timeout {
            return Ok(Polled::Unchanged(status));
        }
        let remaining = self.timing.length.as_secs_f64();
        Ok(Polled::Running(Progress { remaining, readout_percent: None }, status))
    }

    async fn poll_progress(
        &mut self,
        camera: &mut Camera,
        reports: &mut Reports,
        counts_up: bool,
    ) -> Result<Polled> {
        let asked = self.age();
        let was_down = self.failed_polls > 0;
        let (progress, state) = match &mut self.source {
            Source::Countdown(countdown) => {
                let progress = countdown.poll(camera, self.start, self.timing, was_down).await?;
                match *countdown {
                    Countdown::Finished => return Ok(Polled::Ended(progress)),
                    Countdown::ReadingUntil(end) => {
                        let status = Status::new(self.phase(None), end.saturating_sub(self.age()));
                        return Ok(Polled::Running(progress, status));
                    }
                    _ => (progress, State::Running),
                }
            }
            Source::Reports(tracker) => {
                let last_count = reports.last_count();
                let sent = asked + reports.time_to_next_slot();
                let report = reports.fetch(&mut camera.protocol).await?;
                // Only a frame makes the counter wrap, and a restart leaves none.
                let has_frame = report.is_integrating || report.percent > 0.0;
                let is_wrap = has_frame && has_wrapped(last_count, report.count());
                if counts_up && has_fallen(last_count, report.count()) && !is_wrap {
                    return Err(Error::Restarted);
                }
                let state = tracker.update(&report, self.start.elapsed());
                let progress = self.note_report(&report, &state, sent);
                // A count that is still to come would pass for the next frame's.
                if let State::Ended(Observation { counter, .. }) = state
                    && (report.frame.is_none()
                        || matches!(counter, Counter::Advanced | Counter::Cycled))
                {
                    reports.note_at_rest(&camera.protocol, &report);
                }
                (progress, state)
            }
        };
        tracing::debug!("progress: {} s to go", progress.remaining);
        self.watchdog.note_poll(progress, asked, self.age());
        if was_down {
            self.watchdog.extend(self.age());
        }
        self.outcome(progress, state, asked)
    }

    fn outcome(&mut self, progress: Progress, state: State, asked: Duration) -> Result<Polled> {
        let has_timed_out = self.watchdog.has_expired(asked);
        let is_unseen = self.is_confirmed()
            && self.tracker().is_some_and(|it| !it.was_seen() && it.latest().looks_finished());
        match state {
            State::Failed(result) => return Err(Error::Failed(result)),
            State::Ended(_) => return Ok(Polled::Ended(progress)),
            // The whole exposure may have passed between two polls, which the verdict decides.
            _ if is_unseen && has_timed_out => {
                self.may_end_unseen = false;
                return Ok(Polled::Ended(progress));
            }
            State::Unchanged
                if is_unseen && self.may_end_unseen && asked >= self.timing.cycle() =>
            {
                return Ok(Polled::Ended(progress));
            }
            _ if has_timed_out && self.tracker().is_some_and(Tracker::has_fallen_back) => {
                return Ok(Polled::Stuck(Error::Aborted));
            }
            _ if has_timed_out => return Ok(Polled::Stuck(self.timeout_error())),
            State::Unchanged | State::Running => {}
        }
        let counter_shows_abort = |it: &Tracker| it.must_count() && self.timing.read_time.is_some();
        let watches_readout = self.tracker().is_some_and(|it| !counter_shows_abort(it));
        let pause = self.schedule.pause(self.age(), watches_readout);
        let status = Status::new(self.phase(progress.readout_percent), pause);
        Ok(match state {
            State::Unchanged => Polled::Unchanged(status),
            _ => Polled::Running(progress, status),
        })
    }

    pub fn timeout_error(&self) -> Error {
        Error::timeout("the new frame", self.age())
    }

    /// Learns from a report that was asked for at `sent`, and returns its progress.
    fn note_report(&mut self, report: &Report, state: &State, sent: Duration) -> Progress {
        if self.begun_by.is_none() && self.tracker().is_some_and(Tracker::has_begun) {
            self.begun_by = Some(self.age());
        }
        if sent >= self.timing.length {
            let remaining = if report.is_integrating { report.remaining } else { 0.0 };
            self.integration_end = sent + seconds(remaining);
        }
        let has_ended = matches!(state, State::Ended(_));
        if let (Some(forecast), Some(origin)) = (&mut self.forecast, self.begun_by) {
            if has_ended {
                forecast.note_ready(sent.saturating_sub(origin));
            } else if !report.looks_finished() {
                let share = (!report.is_integrating).then_some(report.percent / 100.0);
                forecast.note_busy(sent.saturating_sub(origin), share);
            } else if sent >= self.timing.length {
                // Such a report has to settle, which hides when the frame was ready.
                self.forecast = None;
            }
        }
        let is_reading = has_ended || (!report.is_integrating && report.percent < 100.0);
        Progress {
            remaining: report.remaining,
            readout_percent: is_reading.then_some(report.percent),
        }
    }
}
