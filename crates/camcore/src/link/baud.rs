//! A link's baud rate.

use std::future::poll_fn;
use std::io::{self, ErrorKind};

use super::{Link, trace};
use crate::deadline;

impl Link {
    /// The baud rate. `None` if it is fixed and unknown, as behind `tcp://`.
    pub fn baud(&self) -> Option<u32> {
        self.transport.baud()
    }

    /// The rate at which the port's last user left it: a guess at where the camera is. `None` for
    /// 38400, at which a pseudo-terminal starts.
    pub fn earlier_baud(&self) -> Option<u32> {
        self.earlier_baud
    }

    /// Changes the host's rate at once, also for bytes that have not left yet.
    ///
    /// A terminal server or a frame grabber answers later, and may refuse.
    /// [`try_baud`](Self::try_baud) waits for that.
    pub fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        if self.baud().is_none() {
            return Err(io::Error::new(ErrorKind::Unsupported, "this link has a fixed baud rate"));
        }
        self.transport.set_baud(baud)?;
        tracing::debug!(target: trace::TARGET, "{baud} baud");
        Ok(())
    }

    /// Changes the host's rate, and returns whether the line now runs at `baud`. If the adapter,
    /// server or grabber refuses, the line stays at its rate. An error means that the link is lost.
    pub async fn try_baud(&mut self, baud: u32) -> io::Result<bool> {
        let Some(old) = self.baud() else { return Ok(false) };
        if old != baud && self.set_baud(baud).is_err() {
            return Ok(false);
        }
        if self.confirm_baud().await? && self.baud() == Some(baud) {
            self.proven_bauds.extend([old, baud]);
            return Ok(true);
        }
        // Some servers refuse by saying nothing, and others by taking the nearest rate.
        if self.baud() != Some(old) || old == baud {
            self.set_baud(old)?;
            if !self.confirm_baud().await? {
                return Err(io::Error::new(ErrorKind::TimedOut, "a change of rate got no answer"));
            }
        }
        Ok(self.baud() == Some(baud))
    }

    /// Whether the line can run at `baud`. Ask this while the line is quiet, and before a camera is
    /// sent to a rate at which it would be lost. The rate stays as it is, also if this is cancelled.
    pub async fn supports_baud(&mut self, baud: u32) -> io::Result<bool> {
        let Some(old) = self.baud() else { return Ok(false) };
        if old == baud || self.proven_bauds.contains(&baud) {
            return Ok(true);
        }
        let trial = Trial { link: self, old };
        Ok(trial.link.try_baud(baud).await? && trial.link.try_baud(old).await?)
    }

    /// Whether each change of rate has been answered in time.
    async fn confirm_baud(&mut self) -> io::Result<bool> {
        let answer = poll_fn(|cx| self.transport.poll_baud(cx));
        Ok(deadline::within(deadline::after(self.timeout), answer).await.transpose()?.is_some())
    }
}

/// Returns a link to its old rate when dropped.
struct Trial<'a> {
    link: &'a mut Link,
    old: u32,
}

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        if self.link.baud() != Some(self.old) {
            // A link that has failed shows in the next request.
            self.link.set_baud(self.old).ok();
        }
    }
}
