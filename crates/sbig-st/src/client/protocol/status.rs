//! Status words: waiting for a command's work, and finding out whether a command arrived.

use std::time::Duration;

use camcore::deadline;
use tokio::time::{Instant, sleep};

use super::{Protocol, Request};
use crate::commands::{Command, Spec};
use crate::{Error, Result};

/// The rate limit. More than three polls a second would slow the camera's readout.
pub const POLL_INTERVAL: Duration = Duration::from_millis(340);
/// The document gives no time for a readout or for work on a buffer. This is ample for both.
pub const LONGEST_WORK: Duration = Duration::from_secs(60);
/// How long a status may still read idle after its command's ACK.
pub const STATUS_LAG: Duration = Duration::from_millis(50);

/// A wait for a command's status to become idle, one poll at a time.
#[derive(Debug)]
pub struct IdleWait {
    pub spec: Spec,
    limit: Duration,
    /// The highest word so far, and the deadline that counts from when it was first seen.
    progress: Option<(u16, Instant)>,
}

impl IdleWait {
    /// A word that keeps rising, as a readout's line does, renews the `limit`.
    pub fn new(spec: Spec, limit: Duration) -> Self {
        Self { spec, limit, progress: None }
    }

    pub fn is_first_poll(&self) -> bool {
        self.progress.is_none()
    }

    /// Returns the status word, or fails if the camera is still busy past the deadline.
    pub async fn poll(&mut self, protocol: &mut Protocol) -> Result<u16> {
        let asked = Instant::now();
        let word = protocol.status_word(self.spec).await?;
        match self.progress {
            Some((highest, give_up)) if word <= highest => {
                if word != 0 && asked > give_up {
                    return Err(Error::Timeout(format!("{} to finish", self.spec.name)));
                }
            }
            _ => {
                let give_up = deadline::after(self.limit.saturating_add(protocol.timeout()));
                self.progress = Some((word, give_up));
            }
        }
        Ok(word)
    }
}

pub async fn wait_for_idle(protocol: &mut Protocol, spec: Spec, limit: Duration) -> Result<()> {
    let mut wait = IdleWait::new(spec, limit);
    while wait.poll(protocol).await? != 0 {}
    Ok(())
}

/// Sends a request exactly once, though ACKs get lost. Its status must be idle beforehand.
///
/// If it is then busy, it has arrived. If it is idle before the `shortest` time that the work can
/// take, it has not.
pub async fn apply_once(
    protocol: &mut Protocol,
    request: &Request,
    shortest: Duration,
) -> Result<()> {
    for _ in 0..3 {
        let surely_busy_until = deadline::after(shortest.mul_f64(0.9));
        if protocol.is_acknowledged(request).await? {
            return Ok(());
        }
        sleep(STATUS_LAG).await;
        match protocol.status_word(request.spec).await {
            Ok(0) if Instant::now() < surely_busy_until => {}
            Ok(0) | Err(_) => return Err(unknown(request.spec)),
            Ok(_) => return Ok(()),
        }
    }
    Err(Error::Timeout(format!("the camera to take {}", request.spec.name)))
}

/// Runs a command that the camera works on after its ACK, to its end.
pub async fn run<C: Command>(protocol: &mut Protocol, command: &C, limit: Duration) -> Result<()> {
    protocol.identity().require(C::SPEC)?;
    if C::SPEC.is_repeatable {
        protocol.send(command).await?;
    } else {
        wait_for_idle(protocol, C::SPEC, limit).await?;
        apply_once(protocol, &Request::new(command)?, Duration::ZERO).await?;
    }
    sleep(STATUS_LAG).await;
    wait_for_idle(protocol, C::SPEC, limit).await
}

pub fn unknown(spec: Spec) -> Error {
    Error::OutcomeUnknown(spec.name.into())
}
