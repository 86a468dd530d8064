//! When a camera that takes images is free for a request.

use std::time::Duration;

use camcore::imaging::Phase;
use tokio::time::{Instant, timeout_at};

/// The camera is not queried this close to the end of an integration.
const READOUT_MARGIN: Duration = Duration::from_millis(300);

/// What a request would meet between two steps of an exposure.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gap {
    /// The camera has time.
    Free,
    /// A download, which the request would make longer.
    Download,
    /// A readout is running or about to begin. Only what is urgent may be sent, since traffic may
    /// add noise.
    Readout,
    /// The link is down.
    Outage,
}

/// Fits requests in between the steps of an exposure. Start from `default()`, which is idle.
///
/// The [`Owner`](crate::Owner) keeps to this, and so can a program that steps a
/// [`Series`](camcore::imaging::Series) by itself.
#[derive(Debug, Clone, Copy)]
pub struct Pacing {
    phase: Phase,
    /// When the phase was seen.
    seen: Instant,
    is_in_outage: bool,
    /// Whether a request has just got in ahead of a step that was due.
    is_step_delayed: bool,
}

impl Default for Pacing {
    fn default() -> Self {
        Self {
            phase: Phase::Idle,
            seen: Instant::now(),
            is_in_outage: false,
            is_step_delayed: false,
        }
    }
}

impl Pacing {
    /// Notes the phase that a step has just reported.
    pub fn note_phase(&mut self, phase: Phase) {
        self.phase = phase;
        self.seen = Instant::now();
    }

    /// Notes whether the link is down.
    pub fn note_outage(&mut self, is_in_outage: bool) {
        self.is_in_outage = is_in_outage;
    }

    /// The phase that was last noted.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// What a request would meet now.
    pub fn gap(&self) -> Gap {
        self.gap_at(Instant::now())
    }

    pub(crate) fn gap_at(&self, time: Instant) -> Gap {
        match self.phase {
            _ if self.is_in_outage => Gap::Outage,
            Phase::Exposing(rest) if time + READOUT_MARGIN >= self.seen + rest => Gap::Readout,
            Phase::Reading(_) => Gap::Readout,
            Phase::Downloading(_) | Phase::Ready => Gap::Download,
            _ => Gap::Free,
        }
    }

    /// Waits for `request` until the next step is `due`, and then returns `None`.
    ///
    /// While steps are due all the time, as in a download, requests and steps alternate, so that
    /// neither starves the other.
    pub async fn next_request<T>(
        &mut self,
        due: Instant,
        request: impl Future<Output = T>,
    ) -> Option<T> {
        if due > Instant::now() {
            self.is_step_delayed = false;
            return timeout_at(due, request).await.ok();
        }
        if std::mem::take(&mut self.is_step_delayed) {
            return None;
        }
        // Even a timer of no length would cost a millisecond.
        let waiting = tokio::select! {
            biased;
            request = request => Some(request),
            () = std::future::ready(()) => None,
        };
        self.is_step_delayed = waiting.is_some();
        waiting
    }
}

#[cfg(test)]
mod tests {
    use std::future::ready;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_flood_of_requests_delays_each_step_by_one() {
        let (mut pacing, due) = (Pacing::default(), Instant::now());
        let mut got_in = Vec::new();
        for _ in 0..4 {
            got_in.push(pacing.next_request(due, ready(())).await.is_some());
        }
        assert_eq!(got_in, [true, false, true, false]);
    }

    #[tokio::test(start_paused = true)]
    async fn the_end_of_an_integration_counts_as_its_readout() {
        let mut pacing = Pacing::default();
        pacing.note_phase(Phase::Exposing(Duration::from_secs(1)));
        tokio::time::advance(Duration::from_millis(650)).await;
        assert_eq!(pacing.gap(), Gap::Free);
        tokio::time::advance(Duration::from_millis(100)).await;
        assert_eq!(pacing.gap(), Gap::Readout);
    }
}
