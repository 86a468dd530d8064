//! Starting an exposure, and following it to the end of its readout.

use std::time::{Duration, SystemTime};

use bytes::Bytes;
use camcore::deadline::{after, seconds};
use camcore::{Classified, FailureClass};
use tokio::time::{Instant, sleep, sleep_until};

use super::catalog::PROGRESS_FILE;
use super::report::{Evidence, Report, Verdict};
use super::{ATTEMPTS, Client, Expect, RETRY_PAUSE, Setup};
use crate::wire::{MAX_FILE, WireError};
use crate::xml::Document;
use crate::{Error, Result};

/// The time between two looks at an exposure: long while it has far to go, short near its end.
const SLOW_POLL: Duration = Duration::from_secs(1);
const FAST_POLL: Duration = Duration::from_millis(20);
/// How far apart two looks are that tell a running acquisition from one that was cut off.
pub(super) const SECOND_LOOK: Duration = Duration::from_millis(200);

const NO_COUNTDOWN: &str = "the camera never counted an exposure down, so it may not have taken it: \
                            was it still reading out, or waiting for a trigger?";

/// An exposure that has been started.
#[derive(Debug)]
#[must_use = "the camera is exposing: wait for it, or abort it"]
pub struct Exposure {
    pub(super) started: SystemTime,
    begun: Instant,
    length: Duration,
    overhead: Duration,
    has_read_time: bool,
    /// `None` on a serial line.
    evidence: Option<Evidence>,
    /// On a serial line, whether the remaining time was ever above 0. `None` until a look could tell.
    has_counted_down: Option<bool>,
    pub(super) is_finished: bool,
}

impl Exposure {
    /// When the command that started it was sent, by the host's clock.
    pub fn started(&self) -> SystemTime {
        self.started
    }

    fn left(&self) -> Duration {
        self.length.saturating_sub(self.begun.elapsed())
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
    pub(super) async fn is_acquiring(&mut self) -> Result<bool> {
        if self.delivers_pixels() {
            let first = self.patient_report().await?;
            if first.is_integrating || first.percent <= 0.0 || first.percent >= 100.0 {
                return Ok(first.is_integrating);
            }
            sleep(SECOND_LOOK).await;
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
        let (started, begun) = (SystemTime::now(), Instant::now());
        match self.send(&setup.request, Expect::Nothing).await {
            // The reports will show whether it arrived.
            Err(error) if before.is_some() && error.class() == FailureClass::Link => {}
            sent => drop(sent?),
        }
        let (length, overhead) = (seconds(setup.exposure), setup.overhead);
        let (cycle, has_read_time) = (length.saturating_add(overhead), setup.has_read_time);
        let evidence = before.map(|before| Evidence::new(before, cycle, has_read_time));
        Ok(Exposure {
            started,
            begun,
            length,
            overhead,
            has_read_time,
            evidence,
            has_counted_down: None,
            is_finished: false,
        })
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
        // A camera that does not tell its read time gets as much again for it.
        let slack = self.timeout.saturating_add(exposure.overhead.max(self.timeout));
        let mut give_up = after(exposure.left().saturating_add(slack));
        let mut farthest = (f64::NEG_INFINITY, f64::INFINITY);
        let mut misses = 0;
        while !exposure.is_finished {
            match self.poll(exposure).await {
                Ok(now) => {
                    misses = 0;
                    progress(now);
                    let percent = now.readout_percent.filter(|&it| it < 100.0).unwrap_or(0.0);
                    let remaining = if now.remaining > 0.0 { now.remaining } else { farthest.1 };
                    if percent > farthest.0 || remaining < farthest.1 {
                        farthest = (percent.max(farthest.0), remaining.min(farthest.1));
                        give_up = give_up.max(after(slack));
                    }
                }
                // The exposure goes on through a moment without the network, or with a busy server.
                Err(error) if error.is_miss() && misses + 1 < ATTEMPTS => misses += 1,
                Err(error) => return Err(error),
            }
            if exposure.is_finished {
                break;
            } else if Instant::now() >= give_up {
                return Err(Error::timeout("the new frame", exposure.begun.elapsed()));
            }
            let pause = if misses > 0 { RETRY_PAUSE } else { exposure.left() / 2 };
            sleep(pause.clamp(FAST_POLL, SLOW_POLL)).await;
        }
        Ok(())
    }

    async fn poll(&mut self, exposure: &mut Exposure) -> Result<Progress> {
        let left = exposure.left();
        let Some(evidence) = &mut exposure.evidence else {
            return self.poll_countdown(exposure).await;
        };
        let report = self.report().await?;
        let grace = self.timeout.saturating_add(exposure.overhead) / 2;
        match evidence.judge(&report, left.is_zero(), grace) {
            Verdict::Failed(result) => return Err(Error::Failed(result)),
            verdict => exposure.is_finished = verdict == Verdict::NewFrame,
        }
        let is_reading = exposure.is_finished || (!report.is_integrating && report.percent < 100.0);
        Ok(Progress {
            remaining: report.remaining,
            readout_percent: is_reading.then_some(report.percent),
        })
    }

    async fn poll_countdown(&mut self, exposure: &mut Exposure) -> Result<Progress> {
        let (left, has_surely_begun) =
            (exposure.left(), exposure.begun.elapsed() > exposure.overhead);
        let told = self.told_remaining().await?;
        match told {
            Some(Duration::ZERO) if has_surely_begun && exposure.left() > SECOND_LOOK => {
                exposure.has_counted_down.get_or_insert(false);
            }
            Some(Duration::ZERO) | None => {}
            Some(_) => exposure.has_counted_down = Some(true),
        }
        if left.is_zero() && told.is_none_or(|told| told.is_zero()) {
            sleep(exposure.overhead).await;
            exposure.is_finished = true;
            self.reading_until = (!exposure.has_read_time).then(|| after(self.timeout));
            // No more than a warning, since the document does not say when the count runs.
            if exposure.has_counted_down == Some(false) {
                self.warn(NO_COUNTDOWN.into());
            }
        }
        Ok(Progress { remaining: told.unwrap_or(left).as_secs_f64(), readout_percent: None })
    }

    async fn told_remaining(&mut self) -> Result<Option<Duration>> {
        if_told(self.remaining_exposure().await)
    }

    pub(super) async fn report(&mut self) -> Result<Report> {
        self.fetch_as(PROGRESS_FILE, MAX_FILE, read_report).await
    }

    /// A server that is busy for a moment must not end a series between two frames.
    async fn patient_report(&mut self) -> Result<Report> {
        self.fetch_patiently(PROGRESS_FILE, MAX_FILE, read_report, Error::is_refusal).await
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
