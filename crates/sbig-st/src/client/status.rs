//! Status words: waiting for the camera, and finding out whether a command arrived.

use std::time::Duration;

use camcore::deadline;
use tokio::time::{Instant, sleep, sleep_until};

use super::Client;
use super::line::Request;
use crate::commands::{
    AccumImage, ClrBuf, Command, EndExposure, ExposureState, FlushCcd, GetActivityStatus,
    ReduceImage, ShrinkImage, Spec, SubDark, SubOffset, TakeImage,
};
use crate::{Error, Result};

/// More than three polls a second would take the camera's time from its readout.
pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(340);
/// The document gives no time for a readout or for work on a buffer. This is ample for both.
pub(super) const LONGEST_WORK: Duration = Duration::from_secs(60);
/// How long a status may still read idle after its command's ACK.
pub(super) const STATUS_LAG: Duration = Duration::from_millis(50);
/// The longest wait for a flush that another program started.
const LONGEST_FLUSH: Duration = Duration::from_secs(120);
/// The commands that go on changing a buffer after their ACK.
pub(super) const BUFFER_WORK: [Spec; 6] = [
    ClrBuf::SPEC,
    ReduceImage::SPEC,
    AccumImage::SPEC,
    SubOffset::SPEC,
    SubDark::SPEC,
    ShrinkImage::SPEC,
];

impl Client {
    /// The status of command `C`. It waits, if need be, so as to ask at most three times a second.
    pub async fn status<C: Command>(&mut self) -> Result<C::Status> {
        self.status_word(C::SPEC).await.map(C::Status::from)
    }

    pub(super) async fn status_word(&mut self, spec: Spec) -> Result<u16> {
        sleep_until(self.next_poll(spec)).await;
        let command = spec.id.into();
        self.polled.insert(spec.id, Instant::now());
        let (was_unsettled, failed_attempts) = (self.line.is_unsettled, self.line.failed_attempts);
        let word = self
            .ask(&GetActivityStatus { command }, |it| (it.command == command).then_some(it.status))
            .await;
        // Either may have made the request late.
        if was_unsettled || self.line.failed_attempts > failed_attempts {
            self.polled.insert(spec.id, Instant::now());
        }
        word
    }

    pub(super) fn next_poll(&self, spec: Spec) -> Instant {
        self.polled.get(&spec.id).map_or_else(Instant::now, |&last| last + POLL_INTERVAL)
    }

    /// A word that keeps rising, as a readout's line does, renews the `limit`.
    pub(super) async fn wait_for_idle(&mut self, spec: Spec, limit: Duration) -> Result<()> {
        let limit = limit.saturating_add(self.line.timeout);
        let (mut give_up, mut highest) = (deadline::after(limit), None);
        loop {
            let asked = Instant::now();
            match self.status_word(spec).await? {
                0 => return Ok(()),
                word if *highest.get_or_insert(word) < word => {
                    (give_up, highest) = (deadline::after(limit), Some(word));
                }
                _ if asked > give_up => {
                    return Err(Error::Timeout(format!("{} to finish", spec.name)));
                }
                _ => {}
            }
        }
    }

    /// Waits until a timed exposure that is running, whoever started it, is in its buffer.
    pub async fn wait_for_exposure(&mut self, limit: Duration) -> Result<()> {
        let give_up = deadline::after(limit);
        loop {
            match self.require_no_exposure().await {
                Err(Error::Exposing) if Instant::now() >= give_up => {
                    return Err(Error::Timeout("the running exposure to end".into()));
                }
                // Nobody is there to end an open-ended one.
                Err(Error::Exposing)
                    if self.status::<TakeImage>().await? != ExposureState::WaitingForEnd =>
                {
                    sleep(POLL_INTERVAL).await;
                }
                waited => return waited,
            }
        }
    }

    /// Waits out a readout, and refuses to wait for an exposure, which could take hours.
    pub(super) async fn require_no_exposure(&mut self) -> Result<()> {
        if self.is_known_idle {
            return Ok(());
        }
        match self.status::<TakeImage>().await? {
            ExposureState::Idle => {}
            state if state.is_readout() => {
                self.wait_for_idle(TakeImage::SPEC, LONGEST_WORK).await?
            }
            _ => return Err(Error::Exposing),
        }
        // The readout of an open-ended exposure may show only here.
        self.wait_for_idle(EndExposure::SPEC, LONGEST_WORK).await?;
        self.is_known_idle = true;
        Ok(())
    }

    /// As `require_no_exposure`, and waits out work on a buffer that an interrupted run has left.
    pub(super) async fn require_still_buffers(&mut self) -> Result<()> {
        self.require_no_exposure().await?;
        for spec in BUFFER_WORK {
            if !self.are_buffers_still && self.identity.supports(spec) {
                self.wait_for_idle(spec, LONGEST_WORK).await?;
            }
        }
        self.are_buffers_still = true;
        Ok(())
    }

    pub(super) async fn wait_out_flush(&mut self) -> Result<()> {
        if self.may_be_flushing && self.identity.supports(FlushCcd::SPEC) {
            self.wait_for_idle(FlushCcd::SPEC, LONGEST_FLUSH).await?;
        }
        self.may_be_flushing = false;
        Ok(())
    }

    /// Sends a request that must not be repeated. `false` if no ACK came, not even a late one.
    pub(super) async fn is_acknowledged(&mut self, request: &Request) -> Result<bool> {
        self.identity.require(request.spec)?;
        self.resolve_rate().await?;
        self.line.settle().await?;
        self.line.has_late_ack = false;
        match self.exchange(request, |_| Some(())).await {
            Err(Error::OutcomeUnknown(_)) => {
                self.line.settle().await.map_err(|_| unknown(request.spec))?;
                Ok(self.line.has_late_ack)
            }
            sent => sent.map(|()| true),
        }
    }

    /// Sends a request exactly once, though ACKs get lost. Its status must be idle beforehand.
    ///
    /// If it is then busy, it has arrived. If it is idle before the `shortest` time that the work
    /// can take, it has not.
    pub(super) async fn apply_once(&mut self, request: &Request, shortest: Duration) -> Result<()> {
        for _ in 0..3 {
            let surely_busy_until = deadline::after(shortest.mul_f64(0.9));
            if self.is_acknowledged(request).await? {
                return Ok(());
            }
            sleep(STATUS_LAG).await;
            match self.status_word(request.spec).await {
                Ok(0) if Instant::now() < surely_busy_until => {}
                Ok(0) | Err(_) => return Err(unknown(request.spec)),
                Ok(_) => return Ok(()),
            }
        }
        Err(Error::Timeout(format!("the camera to take {}", request.spec.name)))
    }

    /// Runs a command that the camera works on after its ACK, to its end.
    pub(super) async fn run<C: Command>(&mut self, command: &C, limit: Duration) -> Result<()> {
        self.identity.require(C::SPEC)?;
        if C::SPEC.is_repeatable {
            self.send(command).await?;
        } else {
            self.wait_for_idle(C::SPEC, limit).await?;
            self.apply_once(&Request::new(command)?, Duration::ZERO).await?;
        }
        sleep(STATUS_LAG).await;
        self.wait_for_idle(C::SPEC, limit).await
    }
}

pub(super) fn unknown(spec: Spec) -> Error {
    Error::OutcomeUnknown(spec.name.into())
}
