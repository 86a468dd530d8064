//! Noticing an acquisition that this client did not start, from one report at a time.

use camcore::deadline::seconds;
use camcore::imaging::Phase;
use tokio::time::Instant;

use super::report::{Report, SLOWEST_STEP};

/// An abort may leave a report of a readout or of a wait for a trigger, which then stands still.
#[derive(Debug, Default)]
pub struct Watcher {
    last: Option<Report>,
    /// When a report last showed progress.
    last_progress: Option<Instant>,
    /// Whether a wait for a trigger is only left over from this client's abort.
    is_wait_stale: bool,
}

impl Watcher {
    pub fn after_abort() -> Self {
        Self { is_wait_stale: true, ..Self::default() }
    }

    /// The phase of the acquisition that `report` shows, if one is running.
    pub fn update(&mut self, report: Report) -> Option<Phase> {
        let is_waiting = report.is_armed() && !report.looks_finished();
        let has_advanced = self.last.as_ref().is_some_and(|last| last.percent != report.percent);
        if report.is_integrating || (has_advanced && report.percent > 0.0) {
            self.last_progress = Some(Instant::now());
        }
        self.is_wait_stale &= is_waiting;
        let is_moving = self.last_progress.is_some_and(|it| it.elapsed() < SLOWEST_STEP);
        let phase = if report.is_integrating {
            Some(Phase::Exposing(seconds(report.remaining)))
        } else if is_waiting && !self.is_wait_stale {
            Some(Phase::AwaitingTrigger)
        } else if is_moving && !report.looks_finished() {
            Some(Phase::Reading(Some(report.percent / 100.0)))
        } else {
            None
        };
        self.last = Some(report);
        phase
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_readout_that_stands_still_is_not_running() {
        let mut watcher = Watcher::default();
        let mut is_running = Vec::new();
        for percent in [40.0, 40.0, 60.0, 60.0, 60.0, 90.0, 100.0] {
            is_running.push(watcher.update(Report { percent, ..Report::default() }).is_some());
            tokio::time::sleep(Duration::from_millis(1100)).await;
        }
        assert_eq!(is_running, [false, false, true, true, false, true, false]);
    }

    #[test]
    fn a_wait_for_a_trigger_ends_with_an_abort_even_if_it_is_still_reported() {
        let waiting = Report { is_triggered: true, ..Report::default() };
        assert_eq!(Watcher::default().update(waiting.clone()), Some(Phase::AwaitingTrigger));
        assert_eq!(Watcher::after_abort().update(waiting), None);
    }
}
