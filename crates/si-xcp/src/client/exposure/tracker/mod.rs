//! Follows `acq.xml` until the acquisition has ended, and sums up what it saw for the verdict.
//!
//! Any report since `ACQUIRE` may still describe the frame before, and an abort may put that
//! frame's report back. So three indicators are followed, each by a small state machine:
//!
//! ```text
//! Integration   Unseen ─> Running ─> Ended
//!                            └─────> EndedEarly
//!
//! Readout       Stale (still 100 %) ─> Reset (lower) ─> Moving (between, after integration)
//!
//! Count         Unseen ─> Standing ─> MovedAt(time)
//!                  │         └──────> Held (seen during integration) ─> MovedAfterIntegration
//!                  └─> MovedAtOnce ───┘
//! ```
//!
//! A report of 100 % marks the end once the readout was reset, or the counter has moved where only
//! the end explains that. With weaker indicators, or any that suggest an abort, the report first has
//! to stay the same for a while.

mod progress;

use std::time::Duration;

use self::progress::{Integration, Readout};
use super::report::Report;
use super::schedule::Timing;
use super::verdict::{Counter, Ending, Observation, PollCoverage};

/// A report that stays the same for this long is not a stale one.
pub const SETTLING_TIME: Duration = Duration::from_millis(500);
/// A longer gap between two reports shows that the host was paused, so their times say nothing.
const LONGEST_GAP: Duration = Duration::from_millis(1500);

/// What earlier frames have shown of the camera's frame counter.
#[derive(Debug, Clone, Default)]
pub struct CounterHabits {
    /// It has been seen to add one for a frame.
    pub counts_up: bool,
    /// It does that only once the exposure is over.
    pub counts_late: bool,
    /// It changed, in whatever way, as the last exposure ended.
    moves_at_end: bool,
    /// It stayed at this value through the last frame.
    stuck_at: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
enum Count {
    Unseen,
    Standing,
    /// It may have moved with `ACQUIRE`, and so says nothing about the end.
    MovedAtOnce,
    /// It may have moved as the exposure began, so it needs a whole cycle from then.
    MovedAt(Duration),
    /// Its value during integration, which is not the old one if it restarts or leads.
    Held(Option<String>),
    MovedAfterIntegration,
}

#[derive(Debug, PartialEq)]
pub enum State {
    Running,
    /// The camera reports what it did before `ACQUIRE`, and has for a while.
    Unchanged,
    Ended(Observation),
    /// It has ended with this bad `Result`.
    Failed(String),
}

/// All times count from when `ACQUIRE` was sent, or the trigger was last seen missing.
#[derive(Debug, Clone)]
pub struct Tracker {
    before: Report,
    timing: Timing,
    /// How long a report that suggests an end without proving it has to stay the same.
    grace: Duration,
    habits: CounterHabits,
    integration: Integration,
    readout: Readout,
    count: Count,
    /// The latest report, and since when the camera has been giving it.
    latest: Report,
    latest_since: Option<Duration>,
    /// The time and the frame counter of the last report that showed the acquisition running.
    last_running: Option<(Duration, Option<String>)>,
    /// Whether any report has differed from the one before `ACQUIRE`.
    was_seen: bool,
    coverage: PollCoverage,
    is_disarmed: bool,
    /// Whether the old count still stood while the camera waited for its trigger.
    kept_count_while_armed: bool,
    /// Whether a bad `Result` may still be that of the frame before.
    is_fault_old: bool,
}

impl Tracker {
    pub fn new(before: Report, timing: Timing, grace: Duration, habits: CounterHabits) -> Self {
        Self {
            timing,
            grace,
            habits,
            integration: Integration::Unseen,
            readout: Readout::default(),
            count: Count::Unseen,
            latest: before.clone(),
            latest_since: None,
            last_running: None,
            was_seen: false,
            coverage: PollCoverage::None,
            is_disarmed: false,
            kept_count_while_armed: false,
            is_fault_old: before.fault.is_some(),
            before,
        }
    }

    /// For another program's acquisition, of which `report` is the first. Times count from then.
    pub fn joining(report: &Report, grace: Duration) -> Self {
        let length = camcore::deadline::seconds(report.remaining);
        let timing = Timing { length, overhead: Duration::ZERO, read_time: None, size: None };
        // The counter may have moved for this frame already.
        let before = Report { frame: None, ..report.clone() };
        let mut tracker = Self::new(before, timing, grace, CounterHabits::default());
        tracker.update(report, Duration::ZERO);
        tracker.count = Count::Held(report.frame.clone());
        tracker
    }

    pub fn before(&self) -> &Report {
        &self.before
    }

    pub fn latest(&self) -> &Report {
        &self.latest
    }

    /// For a camera that is known to count only after integration, which need not be seen again.
    pub fn assume_held_count(&mut self) {
        self.count = Count::Held(self.before.frame.clone());
    }

    /// Notes that the wait for a trigger has ended without a report of one.
    pub fn note_disarmed(&mut self) {
        self.is_disarmed = true;
    }

    /// Takes a report that arrived at `now`.
    pub fn update(&mut self, report: &Report, now: Duration) -> State {
        let differs = *report != self.before;
        self.integration = self.integration.after(report, now, self.timing.length);
        self.readout.update(report, now, differs);
        self.follow_count(report, now);
        self.was_seen |= differs;
        self.is_fault_old &= report.fault.is_none();
        // Until the trigger comes, the time stays at 0.
        let awaits_trigger = report.is_armed() && now.is_zero();
        if differs && awaits_trigger {
            self.kept_count_while_armed = report.frame == self.before.frame;
        } else if differs && !report.looks_finished() {
            self.last_running = Some((now, report.frame.clone()));
        }
        self.follow_coverage(now);
        if self.latest_since.is_none() || self.latest != *report {
            self.latest = report.clone();
            self.latest_since = Some(now);
        }
        self.state(now)
    }

    fn follow_coverage(&mut self, now: Duration) {
        self.coverage = match self.coverage {
            _ if now < SETTLING_TIME => PollCoverage::Early,
            _ if now >= self.timing.earliest_end() => self.coverage,
            // A late first poll shows nothing, since the camera may be faster than it states.
            PollCoverage::None => PollCoverage::None,
            PollCoverage::Early | PollCoverage::Full => PollCoverage::Full,
        };
    }

    fn follow_count(&mut self, report: &Report, now: Duration) {
        let has_moved = report.frame != self.before.frame;
        self.count = match &self.count {
            _ if report.is_integrating => Count::Held(report.frame.clone()),
            Count::Held(held)
                if *held != report.frame && !report.is_cleared_since(&self.before) =>
            {
                Count::MovedAfterIntegration
            }
            Count::Unseen if has_moved => Count::MovedAtOnce,
            Count::Unseen => Count::Standing,
            Count::Standing if has_moved => Count::MovedAt(now),
            other => other.clone(),
        };
    }

    fn since(&self) -> Duration {
        self.latest_since.unwrap_or_default()
    }

    fn state(&self, now: Duration) -> State {
        let steady_for = now.saturating_sub(self.since());
        let is_over = now >= self.timing.length && self.latest.looks_finished();
        let has_ended = if self.has_stopped_early() {
            steady_for >= SETTLING_TIME
        } else if self.has_missed_count() || self.is_readout_cut_short() {
            is_over && steady_for >= self.grace
        } else {
            is_over && self.is_end_of_this_acquisition(now)
        };
        let has_given_up =
            !self.is_fault_old && !self.latest.is_integrating && steady_for >= self.grace;
        match &self.latest.fault {
            Some(fault) if has_ended || has_given_up => State::Failed(fault.clone()),
            _ if has_ended => State::Ended(self.observation()),
            _ if !self.has_begun() && steady_for >= self.grace => State::Unchanged,
            _ => State::Running,
        }
    }

    /// Whether a report of 100 % is more than the stale one of the frame before.
    fn is_end_of_this_acquisition(&self, now: Duration) -> bool {
        let cycle = self.timing.cycle();
        let steady_for = now.saturating_sub(self.since().max(self.timing.length));
        // Until the frame can be complete, a new count may stand beside the old 100 %.
        let has_counted = now >= cycle && (self.has_counted() || !self.has_old_count());
        let count_is_proof = match self.count {
            Count::MovedAfterIntegration => true,
            Count::MovedAt(time) => self.timing.read_time.is_some() && now - time >= cycle,
            _ => false,
        };
        let has_changed = self.integration != Integration::Unseen || self.before.percent < 100.0;
        self.readout.was_reset()
            || (has_counted && (count_is_proof || steady_for >= self.grace))
            || (has_changed && steady_for / 2 >= self.grace)
    }

    fn has_stopped_early(&self) -> bool {
        let may_be_old_report = self.has_old_count() && !self.readout.was_moving();
        self.integration == Integration::EndedEarly && (!self.has_counted() || may_be_old_report)
    }

    fn has_missed_count(&self) -> bool {
        // A counter that has never been seen to move is no match for a readout that was watched,
        // unless that was polled too rarely to show an abort.
        let is_trusted =
            self.habits.counts_up || self.timing.read_time.is_some() || !self.readout.was_moving();
        let was_running = self.integration != Integration::Unseen || self.readout.was_reset();
        self.must_count() && self.has_old_count() && was_running && is_trusted
    }

    fn is_readout_cut_short(&self) -> bool {
        self.latest.looks_finished()
            && (!self.has_counted() || self.has_old_count())
            && self.readout.has_leapt(self.since())
    }

    /// What the reports have shown, if the latest is the last.
    pub fn observation(&self) -> Observation {
        Observation { ending: self.ending(), counter: self.counter() }
    }

    fn ending(&self) -> Ending {
        let is_watched = self
            .last_running
            .as_ref()
            .is_some_and(|(time, _)| self.since().saturating_sub(*time) < LONGEST_GAP);
        if self.has_stopped_early() {
            Ending::StoppedEarly
        } else if self.is_readout_cut_short() {
            Ending::ReadoutCutShort
        } else if self.integration == Integration::EndedEarly {
            Ending::Shortened
        } else if !self.was_seen {
            Ending::Unseen(self.coverage)
        } else if is_watched && self.readout.was_moving() {
            Ending::ReadoutWatched
        } else if self.is_disarmed && self.last_running.is_none() {
            Ending::Disarmed
        } else if is_watched || self.latest != self.before {
            Ending::Watched
        } else {
            Ending::Unwatched
        }
    }

    fn counter(&self) -> Counter {
        if !self.has_old_count() {
            return if self.latest.is_cleared_since(&self.before) {
                Counter::Unusable
            } else {
                Counter::Advanced
            };
        }
        if self.has_missed_count() || (self.must_count() && !self.was_seen) {
            return Counter::Missed;
        }
        // A counter that restarts would have been at 0 during the wait.
        let was_wait_aborted =
            self.kept_count_while_armed && self.has_counted_before() && self.latest == self.before;
        match &self.last_running {
            Some((_, frame)) if *frame != self.latest.frame => Counter::Cycled,
            Some(_) if self.count == Count::MovedAfterIntegration => Counter::Cycled,
            Some(_) if self.habits.moves_at_end => Counter::Held,
            None if was_wait_aborted => Counter::Missed,
            _ => Counter::Unusable,
        }
    }

    fn has_counted_before(&self) -> bool {
        self.before.count() >= Some(1) && self.habits.stuck_at != self.before.frame
    }

    /// What is known of the counter, once this acquisition has given a frame.
    pub fn habits(&self) -> CounterHabits {
        let has_counted_up = self
            .before
            .count()
            .is_some_and(|old| old > 0 && self.latest.count() == old.checked_add(1));
        let while_running = self.last_running.as_ref().map(|(_, frame)| frame);
        let has_held_count =
            while_running.map_or(self.habits.counts_late, |it| *it == self.before.frame);
        CounterHabits {
            counts_up: self.habits.counts_up || has_counted_up,
            counts_late: has_held_count && has_counted_up,
            moves_at_end: while_running.is_some_and(|it| *it != self.latest.frame),
            stuck_at: self.latest.frame.clone().filter(|_| self.has_old_count()),
        }
    }

    /// Whether a new frame has to change the counter. One that restarts at each `ACQUIRE` may be
    /// at 0 or 1 both before and after.
    pub fn must_count(&self) -> bool {
        self.has_counted_before() && self.before.count() >= Some(2)
    }

    /// Whether the readout or the counter is back at 0, as after an abort or a restart.
    pub fn has_fallen_back(&self) -> bool {
        let was_cleared = self.latest.count() == Some(0)
            && matches!(&self.count, Count::Held(held) if *held != self.latest.frame);
        was_cleared || (self.readout.was_moving() && self.latest.percent == 0.0)
    }

    /// Whether the latest report suggests that the acquisition will give no frame.
    pub fn suggests_failure(&self) -> bool {
        self.has_stopped_early()
            || self.has_fallen_back()
            || self.is_readout_cut_short()
            || (self.latest.looks_finished()
                && (self.counter() == Counter::Missed || self.is_disarmed))
            || (self.latest.fault.is_some() && !self.is_fault_old)
    }

    /// Whether the counter has moved since the exposure was last seen running, or else since before.
    fn has_counted(&self) -> bool {
        match self.count {
            Count::Held(_) => false,
            Count::MovedAfterIntegration => true,
            _ => !self.has_old_count(),
        }
    }

    fn has_old_count(&self) -> bool {
        self.latest.frame == self.before.frame
    }

    /// Whether the camera has been seen at work, or now reports something else than before.
    pub fn has_begun(&self) -> bool {
        self.integration != Integration::Unseen
            || self.readout.was_moving()
            || self.latest != self.before
    }

    pub fn has_had_report(&self) -> bool {
        self.latest_since.is_some()
    }

    pub fn was_seen(&self) -> bool {
        self.was_seen
    }
}

#[cfg(test)]
mod tests;
