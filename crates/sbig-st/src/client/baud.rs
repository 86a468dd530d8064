//! Changing the camera's rate.

use std::time::Duration;

use tokio::time::sleep;

use super::Client;
use super::line::{Line, RESYNC, Request};
use crate::commands::{Reset, SetComBaud};
use crate::error::{invalid, lost};
use crate::{BAUD_RATES, Error, POWER_UP_BAUD, Result};

/// A camera whose new rate is not confirmed is back at 9600 baud after this.
const FALLBACK: Duration = Duration::from_millis(1100);
/// For the camera to reprogram its port after the ACK.
const SWITCHING: Duration = Duration::from_millis(5);
const TRIES: u32 = 3;

/// Where the camera's rate stands, and where it may go.
#[derive(Debug)]
pub(super) struct Rates {
    /// The rate to leave the camera at.
    pub original: Option<u32>,
    /// The user's choice for transfers.
    fixed: Option<u32>,
    /// Rates from this one up were refused, or did not hold.
    too_fast: u32,
    /// The old and the new rate of a change that has not been seen to its end.
    pub in_doubt: Option<[u32; 2]>,
}

impl Rates {
    pub fn new(original: Option<u32>) -> Self {
        Self { original, fixed: None, too_fast: u32::MAX, in_doubt: None }
    }
}

impl Client {
    /// The line's present rate. `None` if it is fixed, as behind `tcp://`.
    pub fn baud(&self) -> Option<u32> {
        self.line.link.baud()
    }

    /// Makes transfers run at `rate` and no other. On a link with a fixed rate, this says what
    /// that is, for the deadlines.
    pub fn fix_baud(&mut self, rate: u32) -> Result<()> {
        check(rate)?;
        (self.rates.fixed, self.line.assumed_baud) = (Some(rate), rate);
        Ok(())
    }

    /// Moves the camera to `rate`, where [`close`](Self::close) also leaves it.
    pub async fn set_baud(&mut self, rate: u32) -> Result<()> {
        check(rate)?;
        if self.baud().is_none() {
            return invalid(
                "this terminal server's rate is fixed, so the camera's must stay as it is",
            );
        }
        self.move_to(rate).await?;
        self.rates.original = Some(rate);
        Ok(())
    }

    /// Restarts the camera as if it had been switched on, and waits until it answers at 9600 baud.
    pub async fn reset(&mut self) -> Result<()> {
        let before = self.baud();
        let sent = self.send(&Reset).await;
        if !matches!(sent, Ok(()) | Err(Error::OutcomeUnknown(_))) {
            return sent;
        }
        self.rates = Rates { fixed: self.rates.fixed, ..Rates::new(None) };
        sleep(SWITCHING).await;
        if before.is_none() || self.line.probe(POWER_UP_BAUD, 2 * TRIES).await?.is_none() {
            self.line.find().await?;
        }
        self.rates.original = self.baud();
        // Only a restart can have changed the rate.
        if self.baud() == before { sent } else { Ok(()) }
    }

    /// Moves to the rate for a transfer.
    pub(super) async fn raise_baud(&mut self) -> Result<()> {
        self.resolve_rate().await?;
        if let (Some(rate), Some(_)) = (self.rates.fixed, self.baud()) {
            return self.move_to(rate).await;
        }
        for &rate in BAUD_RATES {
            if rate < self.rates.too_fast && self.baud().is_some_and(|now| now < rate) {
                match self.switch(rate).await {
                    Ok(true) => break,
                    Ok(false) | Err(Error::Refused(_) | Error::UnsupportedBaud(_)) => {
                        self.rates.too_fast = rate
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(())
    }

    /// Gives up the present rate for the next that holds. `false` if there is none to go to.
    pub(super) async fn step_down(&mut self) -> Result<bool> {
        let may_leave = |&rate: &u32| rate > POWER_UP_BAUD && self.rates.fixed.is_none();
        let Some(noisy) = self.baud().filter(may_leave) else { return Ok(false) };
        tracing::debug!("the line is too noisy for {noisy} baud");
        self.rates.too_fast = noisy;
        for &rate in BAUD_RATES.iter().filter(|rate| (POWER_UP_BAUD..noisy).contains(rate)) {
            match self.switch(rate).await {
                Ok(true) => break,
                Ok(false) | Err(Error::Refused(_) | Error::UnsupportedBaud(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(self.baud() < Some(noisy))
    }

    /// Returns to the rate at which the camera was found.
    pub(super) async fn restore_baud(&mut self) -> Result<()> {
        self.resolve_rate().await?;
        match self.rates.original {
            Some(original) => self.move_to(original).await,
            None => Ok(()),
        }
    }

    async fn move_to(&mut self, rate: u32) -> Result<()> {
        for _ in 0..TRIES {
            if self.switch(rate).await? {
                return Ok(());
            }
        }
        let now = self.baud().unwrap_or_default();
        Err(Error::Timeout(format!("an answer at {rate} baud; the camera is at {now} baud")))
    }

    /// Tries one change. Whatever it returns, host and camera are at the same rate.
    async fn switch(&mut self, rate: u32) -> Result<bool> {
        self.resolve_rate().await?;
        let Some(old) = self.baud().filter(|&old| old != rate) else { return Ok(true) };
        let settled = self.line.settle().await;
        if !self.line.link.supports_baud(rate).await.map_err(lost)? {
            return Err(Error::UnsupportedBaud(rate));
        }
        self.rates.in_doubt = Some([old, rate]);
        let sent = match settled {
            Ok(()) => {
                self.line.exchange(&Request::new(&SetComBaud { baud: rate })?, |_| Some(())).await
            }
            // Requests may still get through where replies do not.
            Err(Error::Corrupt(_)) => self.line.command_blindly(rate).await,
            Err(error) => Err(error),
        };
        match sent {
            // Without its ACK the camera may have changed all the same, and the second is running.
            Ok(()) | Err(Error::OutcomeUnknown(_)) => {
                sleep(SWITCHING).await;
                if self.line.probe(rate, TRIES).await?.is_some() {
                    self.rates.in_doubt = None;
                }
            }
            Err(refusal @ Error::Refused(_)) => {
                self.rates.in_doubt = None;
                return Err(refusal);
            }
            Err(error) if error.is_line_trouble() => {}
            Err(error) => return Err(error),
        }
        self.resolve_rate().await?;
        Ok(self.baud() == Some(rate))
    }

    /// Finds the camera after a change that failed or was dropped.
    pub(super) async fn resolve_rate(&mut self) -> Result<()> {
        let Some([old, new]) = self.rates.in_doubt else { return Ok(()) };
        for pause in [FALLBACK, RESYNC] {
            sleep(pause).await;
            for rate in [POWER_UP_BAUD, old, new] {
                if self.line.probe(rate, 1).await?.is_some() {
                    self.rates.in_doubt = None;
                    return Ok(());
                }
            }
            // It may hear us at a rate at which we cannot hear it.
            if self.line.link.try_baud(old.max(new)).await.map_err(lost)? {
                self.line.command_blindly(POWER_UP_BAUD).await?;
            }
        }
        Err(Error::Timeout(format!("the camera after a change from {old} to {new} baud")))
    }
}

impl Line {
    async fn command_blindly(&mut self, baud: u32) -> Result<()> {
        self.attempt(&Request::new(&SetComBaud { baud })?, Duration::ZERO).await.map(drop)
    }
}

fn check(rate: u32) -> Result<()> {
    if BAUD_RATES.contains(&rate) {
        return Ok(());
    }
    invalid(format!("{rate} baud is none of {BAUD_RATES:?}"))
}
