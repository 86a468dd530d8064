//! Deadlines on tokio's clock, so that tests can run them in virtual time.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use tokio::time::Instant;

/// Stands in for a wait too long for the clock to hold.
const TEN_YEARS: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

/// The longest pause that a USB serial adapter puts into a reply.
pub const ADAPTER_GAP: Duration = Duration::from_millis(50);

/// A timer that fires later than this shows that the host was paused or starved.
const OVERSLEPT: Duration = Duration::from_millis(50);
/// The most time that a wait gets anew after that.
const SECOND_CHANCE: Duration = Duration::from_secs(1);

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

/// The result of `work`, or `None` if it has not ended `by` then.
///
/// A slow host is not a silent camera. So unlike tokio's `timeout_at`, this first lets `work` see
/// what has arrived, and if the host itself overslept, waits as long again, up to a second.
pub async fn within<T>(mut by: Instant, work: impl Future<Output = T>) -> Option<T> {
    let mut work = pin!(work);
    loop {
        let due = by.max(Instant::now());
        if let Ok(result) = tokio::time::timeout_at(by, &mut work).await {
            return Some(result);
        }
        match second_chance(due) {
            Some(later) => by = later,
            None => return if_ready(work).await,
        }
    }
}

/// A new deadline, if the one at `due` passed so long ago that the host must have been paused.
pub fn second_chance(due: Instant) -> Option<Instant> {
    let late = due.elapsed();
    (late > OVERSLEPT).then(|| after(late.min(SECOND_CHANCE)))
}

/// The result of `work`, if the bytes that have arrived are enough for it.
pub(crate) async fn if_ready<T>(work: impl Future<Output = T>) -> Option<T> {
    // tokio learns of a socket's bytes only when its reactor runs.
    tokio::task::yield_now().await;
    let mut work = pin!(work);
    poll_fn(|context| match work.as_mut().poll(context) {
        Poll::Ready(result) => Poll::Ready(Some(result)),
        Poll::Pending => Poll::Ready(None),
    })
    .await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_wait_that_the_host_slept_through_gets_a_second_chance() {
        for (pause, is_in_time) in [(0, false), (5000, true)] {
            let reply = async {
                tokio::time::advance(Duration::from_millis(pause)).await;
                tokio::time::sleep(Duration::from_millis(300)).await;
            };
            let by = after(Duration::from_millis(100));
            assert_eq!(within(by, reply).await.is_some(), is_in_time);
        }
    }

    #[test]
    fn absurd_times_neither_panic_nor_wrap() {
        assert_eq!(seconds(f64::NAN), Duration::ZERO);
        assert_eq!(seconds(-1.0), Duration::ZERO);
        assert_eq!(seconds(1.5), Duration::from_millis(1500));
        assert_eq!(seconds(f64::INFINITY), TEN_YEARS);
        assert!(after(Duration::MAX) > after(Duration::from_secs(3600)));
    }
}
