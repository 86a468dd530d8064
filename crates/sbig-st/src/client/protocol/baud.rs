//! Changing the camera's rate.

use std::time::Duration;

use tokio::time::sleep;

use super::line::{Line, RESYNC, Request};
use crate::commands::SetComBaud;
use crate::error::{invalid, lost};
use crate::record::{ChangedBaud, Journal};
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
    original: Option<u32>,
    /// The user's choice for transfers.
    fixed: Option<u32>,
    /// Rates from this one up were refused, or did not hold.
    too_fast: u32,
    /// The old and the new rate of a change that has not been confirmed.
    unconfirmed: Option<[u32; 2]>,
    pub journal: Journal,
}

impl Rates {
    pub fn new(original: Option<u32>) -> Self {
        Self {
            original,
            fixed: None,
            too_fast: u32::MAX,
            unconfirmed: None,
            journal: Journal::default(),
        }
    }

    /// The change by which an earlier client left the camera at the rate where this one found it.
    fn earlier_change(&self) -> Option<ChangedBaud> {
        let original = self.original?;
        let change = self.journal.record().own.baud?;
        let is_in_force = change.set.contains(&original) && BAUD_RATES.contains(&change.found);
        is_in_force.then_some(change)
    }

    pub fn take_over(&mut self) -> Option<[u32; 2]> {
        let original = self.original?;
        let Some(change) = self.earlier_change() else {
            // The camera is no longer at a recorded rate, unless this client has set it.
            self.journal.update(|record| record.own.baud.take_if(|it| it.found != original));
            return None;
        };
        self.original = Some(change.found);
        Some([original, change.found])
    }

    /// Records a rate before it is asked for.
    fn note_change_to(&self, rate: u32) {
        let Some(original) = self.original else { return };
        let found = self.earlier_change().map_or(original, |change| change.found);
        if rate == found {
            return;
        }
        self.journal.update(|record| {
            let earlier = record.own.baud.take().filter(|change| change.found == found);
            let mut set = earlier.map(|change| change.set).unwrap_or_default();
            set.retain(|&it| it != rate);
            set.push(rate);
            record.own.baud = Some(ChangedBaud { found, set });
        });
    }

    fn forget_change(&self) {
        self.journal.update(|record| record.own.baud = None);
    }

    pub fn fix(&mut self, line: &mut Line, rate: u32) -> Result<()> {
        check(rate)?;
        self.fixed = Some(rate);
        line.assumed_baud = rate;
        Ok(())
    }

    pub async fn set(&mut self, line: &mut Line, rate: u32) -> Result<()> {
        check(rate)?;
        if line.link.baud().is_none() {
            return invalid(
                "this terminal server's rate is fixed, so the camera's must stay as it is",
            );
        }
        self.move_to(line, rate).await?;
        self.original = Some(rate);
        self.forget_change();
        Ok(())
    }

    /// Tries the fastest rate that has not failed. `false` if that one failed too.
    pub async fn try_raising(&mut self, line: &mut Line) -> Result<bool> {
        self.resolve(line).await?;
        let Some(present) = line.link.baud() else { return Ok(true) };
        if let Some(rate) = self.fixed {
            self.move_to(line, rate).await?;
            return Ok(true);
        }
        let untried = BAUD_RATES.iter().find(|&&rate| present < rate && rate < self.too_fast);
        let Some(&rate) = untried else { return Ok(true) };
        let holds = self.try_rate(line, rate).await?;
        if !holds {
            self.too_fast = rate;
        }
        Ok(holds)
    }

    /// Gives up the present rate for the next that holds. `false` if there is none to go to.
    pub async fn step_down(&mut self, line: &mut Line) -> Result<bool> {
        let may_leave = |&rate: &u32| rate > POWER_UP_BAUD && self.fixed.is_none();
        let Some(noisy) = line.link.baud().filter(may_leave) else { return Ok(false) };
        tracing::debug!("the line is too noisy for {noisy} baud");
        self.too_fast = noisy;
        for &rate in BAUD_RATES.iter().filter(|rate| (POWER_UP_BAUD..noisy).contains(rate)) {
            if self.try_rate(line, rate).await? {
                break;
            }
        }
        Ok(line.link.baud() < Some(noisy))
    }

    pub async fn restore(&mut self, line: &mut Line) -> Result<()> {
        self.resolve(line).await?;
        let Some(original) = self.original else { return Ok(()) };
        self.move_to(line, original).await?;
        // A client that has not taken over leaves the earlier change, and so its record too.
        let earlier = self.earlier_change().map(|it| ChangedBaud { set: vec![original], ..it });
        self.journal.update(|record| record.own.baud = earlier);
        Ok(())
    }

    pub async fn find_after_reset(&mut self, line: &mut Line) -> Result<()> {
        *self = Self { fixed: self.fixed, journal: self.journal.clone(), ..Self::new(None) };
        self.forget_change();
        sleep(SWITCHING).await;
        if line.link.baud().is_none() || line.probe(POWER_UP_BAUD, 2 * TRIES).await?.is_none() {
            line.find().await?;
        }
        self.original = line.link.baud();
        Ok(())
    }

    /// Whether a camera that has stopped answering at another rate now answers at 9600 baud.
    pub async fn has_fallen_back(&mut self, line: &mut Line) -> bool {
        let Some(rate) = line.link.baud() else { return false };
        if rate == POWER_UP_BAUD || self.unconfirmed.is_some() || !line.is_unsettled {
            return false;
        }
        // Set first, so that the camera is found again if this future is dropped.
        self.unconfirmed = Some([rate, rate]);
        let answers = matches!(line.probe(POWER_UP_BAUD, 2).await, Ok(Some(_)));
        self.unconfirmed = None;
        if !answers {
            line.link.set_baud(rate).ok();
        }
        answers
    }

    async fn move_to(&mut self, line: &mut Line, rate: u32) -> Result<()> {
        for _ in 0..TRIES {
            if self.switch(line, rate).await? {
                return Ok(());
            }
        }
        let now = line.link.baud().unwrap_or_default();
        Err(Error::Timeout(format!("an answer at {rate} baud; the camera is at {now} baud")))
    }

    /// As [`switch`](Self::switch), where a rate that either end lacks is no error.
    async fn try_rate(&mut self, line: &mut Line, rate: u32) -> Result<bool> {
        match self.switch(line, rate).await {
            Err(Error::Refused(_) | Error::UnsupportedBaud(_)) => Ok(false),
            switched => switched,
        }
    }

    /// Tries one change. Whatever it returns, host and camera are at the same rate.
    async fn switch(&mut self, line: &mut Line, rate: u32) -> Result<bool> {
        self.resolve(line).await?;
        let Some(old) = line.link.baud().filter(|&old| old != rate) else { return Ok(true) };
        let settled = line.settle().await;
        if !line.link.supports_baud(rate).await.map_err(lost)? {
            return Err(Error::UnsupportedBaud(rate));
        }
        self.note_change_to(rate);
        self.unconfirmed = Some([old, rate]);
        let sent = match settled {
            Ok(()) => line.exchange(&Request::new(&SetComBaud { baud: rate })?, |_| Some(())).await,
            // Requests may still get through where replies do not.
            Err(Error::Corrupt(_)) => command_blindly(line, rate).await,
            Err(error) => Err(error),
        };
        match sent {
            // Without its ACK the camera may have changed all the same, and it waits only a second
            // for the confirmation.
            Ok(()) | Err(Error::OutcomeUnknown(_)) => {
                sleep(SWITCHING).await;
                if line.probe(rate, TRIES).await?.is_some() {
                    self.unconfirmed = None;
                }
            }
            Err(refusal @ Error::Refused(_)) => {
                self.unconfirmed = None;
                return Err(refusal);
            }
            Err(error) if error.is_line_trouble() => {}
            Err(error) => return Err(error),
        }
        self.resolve(line).await?;
        Ok(line.link.baud() == Some(rate))
    }

    /// Finds the camera after a change that failed or was dropped.
    pub async fn resolve(&mut self, line: &mut Line) -> Result<()> {
        let Some([old, new]) = self.unconfirmed else { return Ok(()) };
        for pause in [FALLBACK, RESYNC] {
            sleep(pause).await;
            for rate in [POWER_UP_BAUD, old, new] {
                if line.probe(rate, 1).await?.is_some() {
                    self.unconfirmed = None;
                    return Ok(());
                }
            }
            // The camera may receive at a rate at which its replies are lost.
            if line.link.try_baud(old.max(new)).await.map_err(lost)? {
                command_blindly(line, POWER_UP_BAUD).await?;
            }
        }
        Err(Error::Timeout(format!("the camera after a change from {old} to {new} baud")))
    }
}

/// Asks for a rate once, whatever the reply.
async fn command_blindly(line: &mut Line, baud: u32) -> Result<()> {
    line.attempt(&Request::new(&SetComBaud { baud })?, Duration::ZERO).await.map(drop)
}

fn check(rate: u32) -> Result<()> {
    if BAUD_RATES.contains(&rate) {
        return Ok(());
    }
    invalid(format!("{rate} baud is none of {BAUD_RATES:?}"))
}
