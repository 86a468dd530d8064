//! Starting an exposure, and following it to the end of its readout.

use std::time::{Duration, SystemTime};

use bytes::Bytes;
use camcore::clock::Moment;
use camcore::deadline::{after, seconds};
use camcore::imaging::{Phase, Status};
use camcore::{Classified, FailureClass};
use tokio::time::{Instant, sleep, sleep_until};

use super::catalog::PROGRESS_FILE;
use super::report::Report;
use super::tracker::{Timing, Tracker, Verdict};
use super::{ATTEMPTS, Client, Expect, RETRY_PAUSE, Setup};
use crate::wire::{MAX_FILE, WireError};
use crate::xml::Document;
use crate::{Error, Result};

/// The longest and the shortest time between two looks at an exposure. The camera's server is small.
const SLOW_POLL: Duration = Duration::from_secs(1);
const FAST_POLL: Duration = Duration::from_millis(200);
/// How far apart two looks are that tell a running acquisition from one that was cut off.
pub(super) const SECOND_LOOK: Duration = FAST_POLL;
/// How far behind an expected end a look is aimed.
const MARGIN: Duration = Duration::from_millis(20);
/// The error of a start time that is not worth stating.
const USUAL_ERROR: Duration = Duration::from_millis(500);

const NO_COUNTDOWN: &str = "the camera never counted an exposure down, so it may not have taken it: \
                            was it still reading out, or waiting for a trigger?";

/// An exposure that has been started.
#[derive(Debug)]
#[must_use = "the camera is exposing: wait for it, or abort it"]
pub struct Exposure {
    /// Tells it from the others that this client has started.
    number: u64,
    /// When the command was sent. The times below count from then.
    sent: Moment,
    /// By when it had surely begun. `None` while nothing shows that the command arrived.
    begun_by: Option<Duration>,
    timing: Timing,
    watch: Watch,
    /// The most of its readout and the least of its time that a look has shown.
    farthest: (f64, f64),
    /// When it is given up, unless it makes progress.
    give_up: Duration,
    last_look: Duration,
    failed_looks: u32,
}

/// How an exposure is followed.
#[derive(Debug)]
enum Watch {
    /// Over HTTP.
    Reports(Box<Tracker>),
    /// On a serial line: whether the remaining time was ever above 0, once a look could tell.
    Countdown(Option<bool>),
    /// On a serial line, where nothing shows its end: until then.
    Readout(Duration),
    Finished {
        lacks_count: bool,
        has_ended_early: bool,
    },
}

/// What one look at an exposure found.
pub(super) enum Look {
    Going(Progress, Status),
    /// Nothing shows that it has begun.
    Unchanged(Status),
    /// It has made no progress for too long.
    Stuck(Error),
}

impl Exposure {
    /// When the command that started it was sent, by the host's clock.
    pub fn started(&self) -> SystemTime {
        self.sent.time()
    }

    /// How much later it may have begun, if that is more than usual.
    pub(super) fn time_error(&self) -> Option<Duration> {
        Some(self.begun_by.unwrap_or(self.sent.elapsed())).filter(|&it| it > USUAL_ERROR)
    }

    pub(super) fn left(&self) -> Duration {
        self.timing.length.saturating_sub(self.sent.elapsed())
    }

    /// Whether a look that came to nothing is worth repeating at once.
    pub(super) fn may_look_again(&self) -> bool {
        self.failed_looks < ATTEMPTS
    }

    pub(super) fn is_unconfirmed(&self) -> bool {
        self.begun_by.is_none()
    }

    pub(super) fn is_finished(&self) -> bool {
        matches!(self.watch, Watch::Finished { .. })
    }

    /// Whether it finished without the frame counter's moving.
    pub(super) fn lacks_count(&self) -> bool {
        matches!(self.watch, Watch::Finished { lacks_count: true, .. })
    }

    pub(super) fn has_ended_early(&self) -> bool {
        matches!(self.watch, Watch::Finished { has_ended_early: true, .. })
    }

    /// The pause before the next look. One comes just before the exposure's end, after which an
    /// abort looks like a frame, one just after it, and one when the readout should be over.
    fn pause(&self) -> Duration {
        let (now, Timing { length, .. }) = (self.sent.elapsed(), self.timing);
        if let Watch::Readout(end) = self.watch {
            return end.saturating_sub(now);
        }
        // A countdown says nothing about the readout.
        let end =
            if matches!(self.watch, Watch::Countdown(_)) { length } else { self.timing.cycle() };
        let last = end.saturating_add(MARGIN);
        let earlier = [length.saturating_sub(FAST_POLL), length + MARGIN];
        let is_free = |&aim: &Duration| aim >= now + FAST_POLL && aim + FAST_POLL <= last;
        let aim = earlier.into_iter().find(is_free).unwrap_or(last).saturating_sub(now);
        // A long pause must not end so near the aim that it takes its turn.
        let longest = if aim < SLOW_POLL + FAST_POLL { aim } else { SLOW_POLL };
        longest.max(FAST_POLL)
    }
}

/// How far an exposure has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The seconds of exposure that are left.
    pub remaining: f64,
    /// How much has been read out, where the camera tells.
    pub readout_percent: Option<f64>,
}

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

    /// A state that is left over from an abort stands still, and a running one moves.
    pub(super) async fn is_busy(&mut self) -> Result<bool> {
        if self.delivers_pixels() {
            let first = self.patient_report().await?;
            if first.is_integrating || first.percent <= 0.0 || first.percent >= 100.0 {
                return Ok(first.is_integrating);
            }
            return Ok(self.patient_report().await?.percent != first.percent);
        }
        let Some(first) = self.told_remaining().await?.filter(|left| !left.is_zero()) else {
            return Ok(false);
        };
        sleep(SECOND_LOOK).await;
        Ok(self.told_remaining().await?.is_some_and(|left| !left.is_zero() && left < first))
    }

    /// Starts one exposure. The command is sent once, whatever happens.
    pub async fn start(&mut self, setup: &Setup) -> Result<Exposure> {
        self.ready().await;
        let before = if self.delivers_pixels() { Some(self.patient_report().await?) } else { None };
        if before.as_ref().is_some_and(|report| report.is_integrating) {
            return Err(Error::Busy);
        }
        let timing = Timing {
            length: seconds(setup.exposure),
            overhead: setup.overhead,
            has_read_time: setup.has_read_time,
        };
        if before.is_some() && timing.length < 2 * FAST_POLL {
            // Lets the first look follow at once, before so short an exposure is over.
            sleep_until(self.next_report).await;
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
        let tracker =
            before.map(|before| Box::new(Tracker::new(before, timing, grace, self.counts_up)));
        Ok(Exposure {
            number: self.exposures_started,
            sent,
            begun_by,
            timing,
            watch: tracker.map_or(Watch::Countdown(None), Watch::Reports),
            farthest: (f64::NEG_INFINITY, f64::INFINITY),
            give_up: (sent.elapsed() + timing.length).saturating_add(self.slack(timing)),
            last_look: Duration::ZERO,
            failed_looks: 0,
        })
    }

    /// How long an exposure may show no progress. A camera that tells no read time gets the timeout.
    fn slack(&self, timing: Timing) -> Duration {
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
                Err(error) if error.is_miss() && exposure.may_look_again() => RETRY_PAUSE,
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
        let seen = match exposure.watch {
            Watch::Reports(_) => self.look_at_report(exposure).await,
            _ => self.look_at_countdown(exposure).await.map(Some),
        };
        let failed_looks = std::mem::take(&mut exposure.failed_looks);
        let seen = match seen {
            Ok(seen) => seen,
            Err(error) => {
                exposure.failed_looks = failed_looks.saturating_add(1);
                return Err(error);
            }
        };
        let now = seen.unwrap_or(Progress { remaining: left.as_secs_f64(), readout_percent: None });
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
        let (phase, pause) = match (&exposure.watch, exposure.left()) {
            (Watch::Finished { .. }, _) => {
                self.is_acquiring = false;
                (Phase::Downloading(None), Duration::ZERO)
            }
            _ if asked >= exposure.give_up => {
                return Ok(Look::Stuck(Error::timeout("the new frame", asked)));
            }
            (_, Duration::ZERO) => {
                (Phase::Reading(now.readout_percent.map(|it| it / 100.0)), exposure.pause())
            }
            (_, left) => (Phase::Exposing(left), exposure.pause()),
        };
        let status = Status::new(phase, pause);
        Ok(if seen.is_some() { Look::Going(now, status) } else { Look::Unchanged(status) })
    }

    /// `None` while the camera reports what it did before the exposure.
    async fn look_at_report(&mut self, exposure: &mut Exposure) -> Result<Option<Progress>> {
        let report = self.report().await?;
        let (Watch::Reports(tracker), now) = (&mut exposure.watch, exposure.sent.elapsed()) else {
            return Ok(None);
        };
        let verdict = tracker.update(&report, now);
        exposure.begun_by = exposure.begun_by.or(tracker.has_begun().then_some(now));
        match verdict {
            Verdict::NotYet => {}
            Verdict::Unchanged => return Ok(None),
            Verdict::Failed(result) => return Err(Error::Failed(result)),
            Verdict::Aborted => {
                // What runs from now on is another program's.
                self.is_acquiring = false;
                return Err(Error::Aborted);
            }
            Verdict::NewFrame => {
                self.counts_up |= tracker.has_counted_up(&report);
                let lacks_count = report.frame.is_some()
                    && !tracker.has_counted(&report)
                    && !tracker.has_counted_up(&report);
                exposure.watch =
                    Watch::Finished { lacks_count, has_ended_early: tracker.has_ended_early() };
            }
        }
        let is_reading =
            exposure.is_finished() || (!report.is_integrating && report.percent < 100.0);
        Ok(Some(Progress {
            remaining: report.remaining,
            readout_percent: is_reading.then_some(report.percent),
        }))
    }

    async fn look_at_countdown(&mut self, exposure: &mut Exposure) -> Result<Progress> {
        let (left, age, timing) = (exposure.left(), exposure.sent.elapsed(), exposure.timing);
        let Watch::Countdown(mut has_counted_down) = exposure.watch else {
            if matches!(exposure.watch, Watch::Readout(end) if age >= end) {
                exposure.watch = Watch::Finished { lacks_count: true, has_ended_early: false };
                self.reading_until = (!timing.has_read_time).then(|| after(self.timeout));
            }
            return Ok(Progress { remaining: 0.0, readout_percent: None });
        };
        let told = self.told_remaining().await?;
        match told {
            Some(Duration::ZERO) if age > timing.overhead && exposure.left() > SECOND_LOOK => {
                has_counted_down.get_or_insert(false);
            }
            Some(Duration::ZERO) | None => {}
            Some(_) => has_counted_down = Some(true),
        }
        exposure.watch = Watch::Countdown(has_counted_down);
        if left.is_zero() && told.is_none_or(|told| told.is_zero()) {
            exposure.watch =
                Watch::Readout(exposure.sent.elapsed().saturating_add(timing.overhead));
            exposure.give_up = Duration::MAX;
            // No more than a warning, since the document does not say when the count runs.
            if has_counted_down == Some(false) {
                self.warn(NO_COUNTDOWN.into());
            }
        }
        Ok(Progress { remaining: told.unwrap_or(left).as_secs_f64(), readout_percent: None })
    }

    async fn told_remaining(&mut self) -> Result<Option<Duration>> {
        if_told(self.remaining_exposure().await)
    }

    pub(super) async fn report(&mut self) -> Result<Report> {
        self.wait_for_report_turn().await;
        self.fetch_as(PROGRESS_FILE, MAX_FILE, read_report).await
    }

    /// A server that is busy for a moment must not end a series between two frames.
    async fn patient_report(&mut self) -> Result<Report> {
        self.wait_for_report_turn().await;
        self.fetch_patiently(PROGRESS_FILE, MAX_FILE, read_report, Error::is_refusal).await
    }

    async fn wait_for_report_turn(&mut self) {
        if self.next_report > Instant::now() {
            sleep_until(self.next_report).await;
        }
        self.next_report = after(FAST_POLL);
    }
}

fn read_report(file: Bytes) -> Result<Report, WireError> {
    Report::of(&Document::parse(&file)?)
}

/// An exposure can do without what the camera does not tell, but not without the link.
pub(super) fn if_told<T>(answer: Result<T>) -> Result<Option<T>> {
    match answer {
        Err(error) if error.class() == FailureClass::Link => Err(error),
        answer => Ok(answer.ok()),
    }
}
