//! Deadlines on tokio's clock, so that tests can run them in virtual time.

use std::time::Duration;

use tokio::time::Instant;

/// Stands in for a wait too long for the clock to hold.
const TEN_YEARS: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

/// The longest pause that a USB serial adapter puts into a reply.
pub const ADAPTER_GAP: Duration = Duration::from_millis(50);

/// How long `bytes` take on a serial line with 8 data bits, no parity and one stop bit.
pub fn wire_time(bytes: usize, baud: u32) -> Duration {
    seconds(bytes as f64 * 10.0 / f64::from(baud))
}

/// The moment `wait` from now. It never overflows, whatever a user or a camera supplied.
pub fn after(wait: Duration) -> Instant {
    Instant::now() + wait.min(TEN_YEARS)
}

/// A number of seconds as a wait. What is negative or not a number becomes zero.
pub fn seconds(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.max(0.0)).map_or(TEN_YEARS, |wait| wait.min(TEN_YEARS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absurd_times_neither_panic_nor_wrap() {
        assert_eq!(seconds(f64::NAN), Duration::ZERO);
        assert_eq!(seconds(-1.0), Duration::ZERO);
        assert_eq!(seconds(1.5), Duration::from_millis(1500));
        assert_eq!(seconds(f64::INFINITY), TEN_YEARS);
        assert!(after(Duration::MAX) > after(Duration::from_secs(3600)));
    }
}
