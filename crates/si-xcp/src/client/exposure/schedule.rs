//! When to poll an exposure, and when to give it up. All times count from its start.

use std::time::Duration;

use super::Progress;

/// The longest time between two polls.
pub const SLOW_POLL: Duration = Duration::from_secs(1);
/// The shortest time between two polls. The camera's server is small.
pub const FAST_POLL: Duration = Duration::from_millis(200);
/// How long after an expected end a poll is aimed.
const MARGIN: Duration = Duration::from_millis(20);

/// What an exposure should take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Timing {
    pub length: Duration,
    /// The shutter's delays, clearing and readout, as far as the camera reports them.
    pub overhead: Duration,
    /// Without it, `overhead` is only a lower bound.
    pub read_time: Option<Duration>,
    /// The frame's columns and rows, on which the readout depends.
    pub size: Option<(u32, u32)>,
}

impl Timing {
    pub fn cycle(&self) -> Duration {
        self.length.saturating_add(self.overhead)
    }

    /// The frame cannot be ready before this.
    pub fn earliest_end(&self) -> Duration {
        self.length.saturating_add(self.read_time.unwrap_or_default())
    }

    /// How long to hold `ACQUIRE` back, so that the rate limit lets the first poll fall into the
    /// integration. The next poll is allowed after `next_slot`.
    pub fn start_delay(&self, next_slot: Duration) -> Duration {
        next_slot.saturating_sub(self.length / 2)
    }
}

/// The times at which one exposure is polled.
#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    timing: Timing,
    /// When the final poll should find the frame, or on a serial line the end of the integration.
    final_poll: Duration,
}

impl Schedule {
    /// `expected` is when the earlier frames suggest that this one will be ready.
    pub fn for_reports(timing: Timing, expected: Option<Duration>) -> Self {
        Self { timing, final_poll: expected.unwrap_or(timing.cycle().saturating_add(MARGIN)) }
    }

    /// A countdown says nothing about the readout.
    pub fn for_countdown(timing: Timing) -> Self {
        Self { timing, final_poll: timing.length.saturating_add(MARGIN) }
    }

    /// The pause before the next poll.
    ///
    /// One poll comes just before the integration ends, after which an abort resembles a frame. One
    /// comes just after it, and the final one when the readout should be over. If only the pace of
    /// the readout can show an abort, `watches_readout` polls it as fast as the rate limit allows.
    pub fn pause(&self, now: Duration, watches_readout: bool) -> Duration {
        let length = self.timing.length;
        if watches_readout && now >= length && self.final_poll > now + 2 * FAST_POLL {
            return FAST_POLL;
        }
        let around_the_end = [length.saturating_sub(FAST_POLL), length + MARGIN];
        let fits_rate_limit =
            |&poll: &Duration| poll >= now + FAST_POLL && poll + FAST_POLL <= self.final_poll;
        let next = around_the_end.into_iter().find(fits_rate_limit).unwrap_or(self.final_poll);
        let wait = next.saturating_sub(now);
        // Skip a routine poll if the rate limit would then delay the one that matters.
        let pause = if wait < SLOW_POLL + FAST_POLL { wait } else { SLOW_POLL };
        pause.max(FAST_POLL)
    }

    /// For an exposure that need not be seen running, the wait for a first poll that is also the
    /// final one. `None` if the rate limit leaves room for an earlier poll.
    pub fn wait_for_only_poll(&self, now: Duration, next_slot: Duration) -> Option<Duration> {
        // The counter by itself proves a frame only after a whole cycle.
        let wait = self.final_poll.max(self.timing.cycle()).saturating_sub(now);
        (wait < next_slot + FAST_POLL / 2).then_some(wait)
    }
}

/// Times an exposure out once it has made no progress for too long.
#[derive(Debug, Clone, Copy)]
pub struct Watchdog {
    /// How long there may be no progress.
    allowance: Duration,
    deadline: Duration,
    last_poll: Duration,
    most_read: f64,
    least_remaining: f64,
}

impl Watchdog {
    /// For an exposure that had begun by `now`. An unknown readout is allowed the timeout.
    pub fn new(timing: Timing, timeout: Duration, now: Duration) -> Self {
        let allowance = timeout.saturating_add(timing.overhead.max(timeout));
        Self {
            allowance,
            deadline: (now + timing.length).saturating_add(allowance),
            last_poll: Duration::ZERO,
            most_read: f64::NEG_INFINITY,
            least_remaining: f64::INFINITY,
        }
    }

    /// Notes a poll that was sent at `asked` and answered at `now`.
    pub fn note_poll(&mut self, progress: Progress, asked: Duration, now: Duration) {
        let percent = progress.readout_percent.filter(|&it| it < 100.0).unwrap_or(0.0);
        if percent > self.most_read {
            self.most_read = percent;
            self.extend(now);
        }
        if progress.remaining > 0.0 && progress.remaining < self.least_remaining {
            self.least_remaining = progress.remaining;
            self.extend(now);
        }
        // A pause of the host is not the camera's delay.
        if asked.saturating_sub(self.last_poll) > 2 * SLOW_POLL {
            self.extend(now);
        }
        self.last_poll = now;
    }

    /// Gives the camera its whole allowance again.
    pub fn extend(&mut self, now: Duration) {
        self.deadline = self.deadline.max(now.saturating_add(self.allowance));
    }

    pub fn has_expired(&self, now: Duration) -> bool {
        now >= self.deadline
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ms(milliseconds: u64) -> Duration {
        Duration::from_millis(milliseconds)
    }

    fn timing(length: u64, readout: u64) -> Timing {
        Timing {
            length: ms(length),
            overhead: ms(readout),
            read_time: Some(ms(readout)),
            size: None,
        }
    }

    fn reports(length: u64, readout: u64) -> Schedule {
        Schedule::for_reports(timing(length, readout), None)
    }

    #[test]
    fn polls_surround_the_end_of_the_integration_and_meet_the_end_of_the_readout() {
        let forecast = Schedule::for_reports(timing(1000, 60), Some(ms(1500)));
        // The schedule, whether it watches the readout, and its polls after the one at 0.
        let cases: [(Schedule, bool, &[u64]); 7] = [
            (reports(0, 60), false, &[200]),
            (reports(1000, 60), false, &[800, 1080]),
            (reports(3300, 60), false, &[1000, 2000, 3100, 3380]),
            (reports(1000, 1000), false, &[800, 1020, 2020]),
            (reports(1000, 1000), true, &[800, 1020, 1220, 1420, 1620, 2020]),
            (forecast, false, &[800, 1020, 1500]),
            (Schedule::for_countdown(timing(1000, 5000)), false, &[800, 1020]),
        ];
        for (schedule, watches_readout, expected) in cases {
            let mut polls = Vec::new();
            let mut now = Duration::ZERO;
            while now < schedule.final_poll {
                now += schedule.pause(now, watches_readout);
                polls.push(now.as_millis() as u64);
            }
            assert_eq!(polls, expected, "{schedule:?}");
            assert_eq!(schedule.pause(now, watches_readout), FAST_POLL, "once it is overdue");
        }
    }

    #[test]
    fn a_short_exposure_is_fitted_to_the_rate_limit() {
        // The length, the delay of the start, and the wait for an only poll.
        for (length, delay, wait) in [(0, 200, Some(80)), (100, 150, Some(180)), (1000, 0, None)] {
            assert_eq!(timing(length, 60).start_delay(FAST_POLL), ms(delay));
            assert_eq!(reports(length, 60).wait_for_only_poll(ms(0), FAST_POLL), wait.map(ms));
        }
    }

    #[test]
    fn progress_or_a_pause_of_the_host_postpones_the_timeout() {
        // The polls, each with its time and percentage, and the deadline after them.
        let cases: [(&[(u64, f64)], u64); 4] = [
            (&[(0, 0.0), (1500, 0.0), (3000, 0.0)], 5000),
            (&[(0, 0.0), (1500, 0.0), (3000, 10.0), (4000, 10.0)], 7000),
            (&[(0, 0.0), (1500, 0.0), (3000, 100.0)], 5000),
            (&[(0, 0.0), (60_000, 0.0)], 64_000),
        ];
        for (polls, deadline) in cases {
            let mut watchdog = Watchdog::new(timing(1000, 60), ms(2000), ms(0));
            for &(time, percent) in polls {
                let progress = Progress { remaining: 0.0, readout_percent: Some(percent) };
                watchdog.note_poll(progress, ms(time), ms(time));
            }
            assert!(watchdog.has_expired(ms(deadline)), "{polls:?}");
            assert!(!watchdog.has_expired(ms(deadline - 1)), "{polls:?}");
        }
    }
}
