//! Spaces out the connections to a daemon that stays silent.
//!
//! apertus's daemon loses a file descriptor with each connection. After about 1,020 it spins and
//! floods the camera's log, which a client that retries all night would bring about.

use std::time::Duration;

use tokio::time::Instant;

/// The backoff begins after this many timeouts in a row.
const TIMEOUTS_BEFORE_BACKOFF: u32 = 20;
const LONGEST_PAUSE: Duration = Duration::from_secs(600);

/// A run of timeouts.
#[derive(Clone, Copy)]
pub struct Backoff {
    first: Instant,
    last: Instant,
    timeouts: u32,
}

impl Backoff {
    /// The run so far, with one more timeout.
    pub fn extend(earlier: Option<Self>) -> Self {
        let now = Instant::now();
        match earlier {
            Some(run) => {
                Self { first: run.first, last: now, timeouts: run.timeouts.saturating_add(1) }
            }
            None => Self { first: now, last: now, timeouts: 1 },
        }
    }

    /// How long the daemon has been silent, if it is too early to retry. The pause is a
    /// quarter of the silence, so a short outage is soon over.
    pub fn silence_if_too_early(self) -> Option<Duration> {
        let pause = ((self.last - self.first) / 4).min(LONGEST_PAUSE);
        let is_early = self.timeouts >= TIMEOUTS_BEFORE_BACKOFF && self.last.elapsed() < pause;
        is_early.then(|| Duration::from_secs(self.first.elapsed().as_secs().max(1)))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

    use super::*;
    use crate::{Client, Endpoint, Error, socket};

    #[tokio::test(start_paused = true)]
    async fn a_day_of_retries_costs_a_silent_daemon_few_descriptors() {
        static CONNECTIONS: AtomicU32 = AtomicU32::new(0);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("uds");
        let listener = socket::open().unwrap();
        rustix::net::bind(&listener, &socket::address(&path).unwrap()).unwrap();
        rustix::net::listen(&listener, 1000).unwrap();
        let endpoint = Endpoint(Arc::new(move || {
            socket::connect(&path).inspect(|_| _ = CONNECTIONS.fetch_add(1, Relaxed))
        }));
        let mut client = Client::new(endpoint, Duration::from_secs(2));
        let start = Instant::now();
        while start.elapsed() < Duration::from_secs(24 * 3600) {
            assert!(matches!(client.register(1).await, Err(Error::Timeout { .. })));
            tokio::time::sleep(Duration::from_secs(10)).await;
        }
        // One each ten minutes makes 144, and the start adds some.
        assert!((144..200).contains(&CONNECTIONS.load(Relaxed)), "{CONNECTIONS:?}");
    }
}
