//! Moments on the host's clocks, for dating and timing exposures.

use std::time::{Duration, SystemTime};

use tokio::time::Instant;

/// A moment, from which time is counted also while the host is suspended.
///
/// It follows tokio's clock, so that tests can run in virtual time.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    instant: Instant,
    suspended: Duration,
    time: SystemTime,
    /// How long before `instant` it was. That clock cannot reach back past the host's start.
    earlier_by: Duration,
}

impl Moment {
    /// The present moment.
    pub fn now() -> Self {
        let (time, instant) = (SystemTime::now(), Instant::now());
        // This is zero unless tokio's clock is paused and has been moved ahead.
        let time = time + instant.into_std().saturating_duration_since(std::time::Instant::now());
        Self { instant, suspended: time_suspended(), time, earlier_by: Duration::ZERO }
    }

    /// A past moment of which only the calendar clock's reading is known, as from another process.
    pub fn at(time: SystemTime) -> Self {
        let now = Self::now();
        Self { time, earlier_by: now.time.duration_since(time).unwrap_or_default(), ..now }
    }

    /// What the host's calendar clock showed.
    pub fn time(&self) -> SystemTime {
        self.time
    }

    /// The time from `earlier` to this moment, or zero. Setting the calendar clock does not change it.
    pub fn since(&self, earlier: Self) -> Duration {
        let between_readings = self.instant.saturating_duration_since(earlier.instant)
            + self.suspended.saturating_sub(earlier.suspended);
        between_readings.saturating_add(earlier.earlier_by).saturating_sub(self.earlier_by)
    }

    /// The time since this moment.
    pub fn elapsed(&self) -> Duration {
        Self::now().since(*self)
    }
}

/// How long the host has been suspended since it started.
#[cfg(target_os = "linux")]
fn time_suspended() -> Duration {
    use nix::time::ClockId;
    let read = |clock: ClockId| clock.now().map(Duration::from).unwrap_or_default();
    let measure = || read(ClockId::CLOCK_BOOTTIME).saturating_sub(read(ClockId::CLOCK_MONOTONIC));
    // Preemption between the two readings makes the difference too small, and rarely happens twice.
    measure().max(measure())
}

#[cfg(not(target_os = "linux"))]
fn time_suspended() -> Duration {
    Duration::ZERO
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_suspend_counts_as_time() {
        let start = Moment { suspended: Duration::from_secs(100), ..Moment::now() };
        tokio::time::advance(Duration::from_secs(3)).await;
        let end = Moment { suspended: Duration::from_secs(105), ..Moment::now() };
        assert_eq!(end.since(start), Duration::from_secs(8));
        assert_eq!(start.since(end), Duration::ZERO);
    }
}
