//! Getting back to a camera that has stopped answering.

use camcore::imaging;

use super::Client;
use crate::{Error, POWER_UP_BAUD};

impl Client {
    /// Whether the link is to blame and may come back. A camera that is only slow has answered.
    pub(super) fn is_outage(&self, error: &Error) -> bool {
        match error {
            Error::LinkLost(_) => self.line.link.can_reopen(),
            Error::Timeout(_) | Error::OutcomeUnknown(_) => self.line.is_unsettled,
            _ => false,
        }
    }

    pub(super) fn note_outage(&mut self, error: &Error) {
        // A connection that was silent for long may take as long again to send what it holds.
        let is_broken = matches!(error, Error::LinkLost(_)) || self.line.link.is_remote();
        self.needs_reopening = is_broken && self.line.link.can_reopen();
        self.line.failed_attempts += 1;
    }

    /// Opens the link again, if an outage has left it broken.
    pub(super) async fn reconnect(&mut self) -> imaging::Result<()> {
        if self.needs_reopening {
            let lost = |why| imaging::Error::from(Error::LinkLost(format!("{why}"))).into_outage();
            self.line.link.reopen().await.map_err(lost)?;
            (self.needs_reopening, self.line.is_unsettled) = (false, true);
        }
        Ok(())
    }

    /// [`Error::Restarted`] if the camera has fallen back to its first rate, and else `error`.
    pub(super) async fn restart_or(&mut self, error: Error) -> Error {
        let rate = self.baud().filter(|&rate| rate != POWER_UP_BAUD && error.is_line_trouble());
        let Some(rate) = rate.filter(|_| self.rates.in_doubt.is_none() && self.line.is_unsettled)
        else {
            return error;
        };
        // Set first, so that the camera is found again if this future is dropped.
        self.rates.in_doubt = Some([rate, rate]);
        let has_restarted = matches!(self.line.probe(POWER_UP_BAUD, 2).await, Ok(Some(_)));
        self.rates.in_doubt = None;
        if has_restarted {
            self.forget_exposure();
            return Error::Restarted;
        }
        self.line.link.set_baud(rate).ok();
        error
    }
}
