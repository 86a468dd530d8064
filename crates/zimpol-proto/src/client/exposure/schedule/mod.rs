//! How long to wait for the camera's next message.
//!
//! A ZIMPOL is not polled, so its schedule is one deadline. Telemetry does not move it. Only the
//! announcement of a frame and its bytes do. The caller passes in the time.

use std::time::Duration;

use camcore::deadline;
use tokio::time::Instant;

/// How long to wait for one more image once an aborted acquisition has reported its end.
const LINGER: Duration = Duration::from_millis(250);
/// The longest such wait when only the abort was confirmed, and the exposure may be running out.
const LONGEST_LINGER: Duration = Duration::from_secs(2);
/// Telemetry comes every second, so a link that has had no byte for this long is down.
const SILENCE: Duration = Duration::from_millis(1500);
/// How often the deadline for one frame is extended, for a paused host or a silent link.
const MOST_EXTENSIONS: u32 = 4;
/// A camera's timer may run slow, so a frame may be late by this share of its exposure.
const SLOW_TIMER: f64 = 0.02;
/// Longer waits are cut to this, which the clock can always hold.
const LONGEST_WAIT: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

/// What the deadline is for. An acquisition only ever moves down this list.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Awaited {
    /// The next frame, or the end after the last one.
    Frame,
    /// Any answer to `abort`.
    AbortAnswer,
    /// The abort was confirmed. An image and the end may still come.
    EndAfterAbort,
    /// The aborted acquisition has reported its end. An image may still come.
    LateImage,
}

/// What becomes of a deadline that has passed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Expiry {
    /// The host was paused, so the camera gets a little longer.
    SecondChance,
    /// The link is down, and is given its grace.
    Grace,
    Final,
}

#[derive(Debug)]
pub struct Schedule {
    timeout: Duration,
    /// How much longer a silent link is waited for.
    grace: Duration,
    /// The longest exposure that the acquisition has used.
    exposure: Duration,
    awaited: Awaited,
    deadline: Instant,
    extensions: u32,
    is_in_grace: bool,
    last_bytes: Instant,
    last_block_bytes: Instant,
}

impl Schedule {
    pub fn new(now: Instant, exposure: f64, timeout: Duration, grace: Duration) -> Self {
        let mut schedule = Self {
            timeout,
            grace,
            exposure: deadline::seconds(exposure),
            awaited: Awaited::Frame,
            deadline: now,
            extensions: 0,
            is_in_grace: false,
            last_bytes: now,
            last_block_bytes: now,
        };
        schedule.restart(now);
        schedule
    }

    pub fn awaited(&self) -> Awaited {
        self.awaited
    }

    pub fn is_aborting(&self) -> bool {
        self.awaited != Awaited::Frame
    }

    /// An image on a slow link may take any time, as long as its bytes keep coming.
    pub fn deadline(&self, is_inside_block: bool) -> Instant {
        if is_inside_block {
            self.deadline.max(after(self.last_block_bytes, self.frame_timeout()))
        } else {
            self.deadline
        }
    }

    pub fn frame_timeout(&self) -> Duration {
        if self.is_aborting() {
            return self.timeout;
        }
        let margin = self.timeout.max(self.exposure.mul_f64(SLOW_TIMER));
        self.exposure.saturating_add(margin)
    }

    /// Starts the wait for a frame anew.
    pub fn restart(&mut self, now: Instant) {
        if !self.is_aborting() {
            self.deadline = after(now, self.frame_timeout());
            self.extensions = 0;
        }
    }

    /// A frame has arrived. Another program may have lengthened its exposure.
    pub fn note_frame(&mut self, now: Instant, exposure: f64) {
        self.exposure = self.exposure.max(deadline::seconds(exposure));
        self.restart(now);
    }

    /// The camera's exposure is now this long. The frame that is awaited may have it already.
    pub fn allow_exposure(&mut self, seconds: f64) {
        let added = deadline::seconds(seconds).saturating_sub(self.exposure);
        self.exposure += added;
        if !self.is_aborting() {
            self.deadline = after(self.deadline, added);
        }
    }

    /// Moves on to a later stage of an abort. An earlier or the same stage changes nothing.
    pub fn advance_abort(&mut self, now: Instant, awaited: Awaited) {
        if awaited <= self.awaited {
            return;
        }
        let wait = match awaited {
            Awaited::Frame | Awaited::AbortAnswer => self.timeout,
            Awaited::EndAfterAbort => (self.exposure + 2 * LINGER).min(LONGEST_LINGER),
            Awaited::LateImage => LINGER,
        };
        self.awaited = awaited;
        self.deadline = after(now, wait);
    }

    /// The time in which the link was not read does not count against the camera.
    pub fn note_pause(&mut self, now: Instant, length: Duration) {
        self.deadline += length;
        self.last_bytes = now;
        self.last_block_bytes = now;
    }

    pub fn note_bytes(&mut self, now: Instant) {
        self.last_bytes = now;
        if self.is_in_grace && !self.is_aborting() {
            self.deadline = after(now, self.frame_timeout());
        }
        self.is_in_grace = false;
    }

    pub fn note_block_bytes(&mut self, now: Instant) {
        self.last_block_bytes = now;
    }

    /// Extends a deadline that has passed, if there is a reason to.
    ///
    /// `second_chance` is the new deadline if the host slept through the old one. A silence that
    /// `is_explained` by the camera's last words is not an outage.
    pub fn expire(
        &mut self,
        now: Instant,
        second_chance: Option<Instant>,
        is_explained: bool,
    ) -> Expiry {
        if self.extensions == MOST_EXTENSIONS {
            return Expiry::Final;
        }
        self.extensions += 1;
        if let Some(later) = second_chance {
            self.deadline = later;
            return Expiry::SecondChance;
        }
        let is_silent = now.saturating_duration_since(self.last_bytes) >= SILENCE.min(self.timeout);
        let is_link_down = is_silent && !is_explained && !self.is_aborting();
        if is_link_down && !self.grace.is_zero() && !self.is_in_grace {
            self.is_in_grace = true;
            self.deadline = after(now, self.grace);
            return Expiry::Grace;
        }
        Expiry::Final
    }
}

fn after(moment: Instant, wait: Duration) -> Instant {
    moment + wait.min(LONGEST_WAIT)
}

#[cfg(test)]
mod tests;
