//! Tells from `acq.xml` when the frame on the camera is the new one.
//!
//! Any report since `ACQUIRE` may still describe the frame before, and an abort may put that
//! frame's report back. So three signs are followed, each by a small state machine:
//!
//! ```text
//! Integration   Unseen ─> Running ─> Ended
//!                            └─────> EndedEarly
//!
//! Readout       Stale (still 100 %) ─> Reset (lower) ─> Moving (between, after integration)
//!
//! Counter       Unseen ─> Standing ─> MovedAt(time)
//!                  │         └──────> Held (seen during integration) ─> MovedAfterIntegration
//!                  └─> MovedAtOnce ───┘
//! ```
//!
//! A report of 100 % is the new frame's once the readout was reset, or the counter has moved where
//! only the frame's end explains that. With weaker signs, the report first has to stand for a while.
//! An abort shows as an integration that ends early, a counter that should have moved, or a readout
//! that leaps to 100 %.

use std::time::Duration;

use super::report::Report;

/// How long a report must stand before it counts as an abort, and not as a stale one in between.
pub(super) const ABORT_SHOWS: Duration = Duration::from_millis(500);
/// A longer gap between two reports shows that the host was paused, so their times say nothing.
const LONGEST_GAP: Duration = Duration::from_millis(1500);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Integration {
    Unseen,
    Running,
    Ended,
    EndedEarly,
}

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
enum Readout {
    Stale,
    Reset,
    Moving,
}

#[derive(Debug, Clone, PartialEq)]
enum Counter {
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
pub(super) enum Verdict {
    NotYet,
    /// The camera reports what it did before `ACQUIRE`, and has for a while.
    Unchanged,
    NewFrame,
    Aborted,
    Failed(String),
}

/// What an exposure should take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Timing {
    pub length: Duration,
    /// The shutter's delays, clearing and readout, as far as the camera tells them.
    pub overhead: Duration,
    /// Without it, `overhead` is only a lower bound.
    pub has_read_time: bool,
    /// The frame's columns and rows, on which the readout depends.
    pub size: Option<(u32, u32)>,
}

impl Timing {
    pub fn cycle(&self) -> Duration {
        self.length.saturating_add(self.overhead)
    }
}

/// All times count from when `ACQUIRE` was sent.
#[derive(Debug, Clone)]
pub(super) struct Tracker {
    before: Report,
    timing: Timing,
    /// How long a report that suggests an end without proving it has to stand.
    grace: Duration,
    /// Whether this camera's counter has been seen to add one for a frame.
    counts_up: bool,
    integration: Integration,
    readout: Readout,
    counter: Counter,
    /// Whether the last report of the running acquisition still had the old count.
    pub has_held_count: Option<bool>,
    /// The first and the last time and percentage of a readout that was watched without a gap.
    pace: Option<[(Duration, f64); 2]>,
    /// Whether a bad `Result` may still be that of the frame before.
    is_fault_old: bool,
    /// The latest report, and since when the camera has been giving it.
    latest: Option<(Report, Duration)>,
}

impl Tracker {
    pub fn new(before: Report, timing: Timing, grace: Duration, counts_up: bool) -> Self {
        Self {
            timing,
            grace,
            counts_up,
            integration: Integration::Unseen,
            readout: Readout::Stale,
            counter: Counter::Unseen,
            has_held_count: None,
            pace: None,
            is_fault_old: before.fault.is_some(),
            latest: None,
            before,
        }
    }

    /// For another program's acquisition, of which `report` is the first sight. Times count from then.
    pub fn joining(report: &Report, grace: Duration) -> Self {
        let length = camcore::deadline::seconds(report.remaining);
        let timing = Timing { length, overhead: Duration::ZERO, has_read_time: false, size: None };
        // The counter may have moved for this frame already.
        let before = Report { frame: None, ..report.clone() };
        let mut tracker = Self::new(before, timing, grace, false);
        tracker.update(report, Duration::ZERO);
        tracker.counter = Counter::Held(report.frame.clone());
        tracker
    }

    /// For a camera that is known to count only after integration, which need not be seen again.
    pub fn assume_held_count(&mut self) {
        self.counter = Counter::Held(self.before.frame.clone());
    }

    /// Takes a report that arrived at `now`.
    pub fn update(&mut self, report: &Report, now: Duration) -> Verdict {
        self.follow_integration(report, now);
        self.follow_counter(report, now);
        let readout = match report.percent {
            100.0.. => Readout::Stale,
            percent if percent > 0.0 && !report.is_integrating && *report != self.before => {
                Readout::Moving
            }
            _ => Readout::Reset,
        };
        if readout == Readout::Moving {
            let unbroken = self.pace.filter(|[_, last]| now.saturating_sub(last.0) < LONGEST_GAP);
            let point = (now, report.percent);
            self.pace = Some([unbroken.map_or(point, |[first, _]| first), point]);
        }
        self.readout = if readout > self.readout { readout } else { self.readout };
        self.is_fault_old &= report.fault.is_none();
        self.latest.take_if(|(latest, _)| latest != report);
        let since = self.latest.get_or_insert_with(|| (report.clone(), now)).1;
        self.verdict(report, now, since)
    }

    fn follow_integration(&mut self, report: &Report, now: Duration) {
        let tolerance = Duration::from_millis(50) + self.timing.length / 100;
        self.integration = match self.integration {
            _ if report.is_integrating => Integration::Running,
            Integration::Running if now + tolerance < self.timing.length => Integration::EndedEarly,
            Integration::Running => Integration::Ended,
            other => other,
        };
    }

    fn follow_counter(&mut self, report: &Report, now: Duration) {
        let has_moved = report.frame != self.before.frame;
        if !report.looks_finished() && *report != self.before {
            self.has_held_count = Some(!has_moved);
        }
        self.counter = match &self.counter {
            _ if report.is_integrating => Counter::Held(report.frame.clone()),
            // One that falls to 0 has been cleared, and has not counted.
            Counter::Held(held) if *held != report.frame && report.count() != Some(0) => {
                Counter::MovedAfterIntegration
            }
            Counter::Unseen if has_moved => Counter::MovedAtOnce,
            Counter::Unseen => Counter::Standing,
            Counter::Standing if has_moved => Counter::MovedAt(now),
            other => other.clone(),
        };
    }

    fn verdict(&self, report: &Report, now: Duration, since: Duration) -> Verdict {
        let (stood, stood_when_due) =
            (now - since, now.saturating_sub(since.max(self.timing.length)));
        let is_over = now >= self.timing.length && report.looks_finished();
        let should_have_counted = self.must_count()
            && (self.integration != Integration::Unseen || self.readout != Readout::Stale)
            && (self.counts_up || self.timing.has_read_time || self.readout != Readout::Moving);
        let (has_counted, has_old_count) =
            (self.has_counted(report), report.frame == self.before.frame);
        let abort_shows_after = match self.integration {
            Integration::EndedEarly
                if !has_counted || (has_old_count && self.readout != Readout::Moving) =>
            {
                Some(ABORT_SHOWS)
            }
            _ if is_over && should_have_counted && has_old_count => Some(self.grace),
            _ if is_over && (!has_counted || has_old_count) && self.has_leapt(since) => {
                Some(self.grace)
            }
            _ => None,
        };
        let is_new =
            is_over && abort_shows_after.is_none() && self.is_new(report, now, stood_when_due);
        let is_aborted = abort_shows_after.is_some_and(|time| stood >= time);
        let has_given_up = !self.is_fault_old && !report.is_integrating && stood >= self.grace;
        match &report.fault {
            Some(fault) if is_new || is_aborted || has_given_up => Verdict::Failed(fault.clone()),
            _ if is_new => Verdict::NewFrame,
            _ if is_aborted => Verdict::Aborted,
            _ if !self.has_begun() && stood >= self.grace => Verdict::Unchanged,
            _ => Verdict::NotYet,
        }
    }

    /// Whether a new frame has to change the counter. One that restarts at each `ACQUIRE` may be
    /// at 0 or 1 both before and after.
    pub fn must_count(&self) -> bool {
        self.before.count() >= Some(2)
    }

    /// Whether a readout that was at 100 % by `end` did its rest at over twice its pace so far.
    fn has_leapt(&self, end: Duration) -> bool {
        self.pace.is_some_and(|[first, last]| {
            let rest = (last.0 - first.0).as_secs_f64() * (100.0 - last.1) / (last.1 - first.1);
            last.1 > first.1 && end.saturating_sub(last.0).as_secs_f64() < rest / 2.0
        })
    }

    /// Whether the readout or the counter is back at 0, as after an abort or a restart.
    pub fn has_fallen_back(&self) -> bool {
        let Some((report, _)) = &self.latest else { return false };
        let is_cleared = report.count() == Some(0)
            && matches!(&self.counter, Counter::Held(held) if *held != report.frame);
        is_cleared || (self.readout == Readout::Moving && report.percent == 0.0)
    }

    fn is_new(&self, report: &Report, now: Duration, stood: Duration) -> bool {
        let cycle = self.timing.cycle();
        // Until the frame can be complete, a new count may stand beside the old 100 %.
        let has_counted =
            now >= cycle && (self.has_counted(report) || report.frame != self.before.frame);
        let counter_is_proof = match self.counter {
            Counter::MovedAfterIntegration => true,
            Counter::MovedAt(moment) => self.timing.has_read_time && now - moment >= cycle,
            _ => false,
        };
        let has_changed = self.integration != Integration::Unseen || self.before.percent < 100.0;
        self.readout != Readout::Stale
            || (has_counted && (counter_is_proof || stood >= self.grace))
            || (has_changed && stood / 2 >= self.grace)
    }

    /// Whether the counter has moved since the exposure was last seen running, or else since before.
    pub fn has_counted(&self, report: &Report) -> bool {
        match self.counter {
            Counter::Held(_) => false,
            Counter::MovedAfterIntegration => true,
            _ => report.frame != self.before.frame,
        }
    }

    /// Whether `report` has the count of the frame before, plus one.
    pub fn has_counted_up(&self, report: &Report) -> bool {
        self.before.count().is_some_and(|old| old > 0 && report.count() == old.checked_add(1))
    }

    /// Whether any report has differed from the one before `ACQUIRE`.
    pub fn has_begun(&self) -> bool {
        self.integration != Integration::Unseen
            || self.readout == Readout::Moving
            || self.latest.as_ref().is_some_and(|(latest, _)| *latest != self.before)
    }

    pub fn has_ended_early(&self) -> bool {
        self.integration == Integration::EndedEarly
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(is_integrating: bool, percent: f64, frame: u32) -> Report {
        Report { is_integrating, percent, frame: Some(frame.to_string()), ..Report::default() }
    }

    /// After how many tenths of a second there is a verdict, and which.
    fn follow(mut tracker: Tracker, at: impl Fn(u32) -> Report) -> Option<(u32, Verdict)> {
        let verdicts = (0..99)
            .map(|tenth| (tenth, tracker.update(&at(tenth), Duration::from_millis(100) * tenth)));
        verdicts.into_iter().find(|(_, it)| ![Verdict::NotYet, Verdict::Unchanged].contains(it))
    }

    /// A second of exposure or of overhead, after frame `count`.
    fn tracker(count: u32, is_exposure: bool, has_read_time: bool, grace: u64) -> Tracker {
        let [length, overhead] =
            [is_exposure, !is_exposure].map(|it| Duration::from_secs(it.into()));
        let timing = Timing { length, overhead, has_read_time, size: None };
        Tracker::new(report(false, 100.0, count), timing, Duration::from_millis(grace), false)
    }

    #[test]
    fn the_counter_alone_counts_only_once_the_frame_can_be_complete() {
        let new_at = |has_read_time, grace, at: fn(u32) -> Report| {
            follow(tracker(7, false, has_read_time, grace), at)
                .filter(|it| it.1 == Verdict::NewFrame)
                .map(|it| it.0)
        };
        let early = |tenth| report(false, 100.0, if tenth < 2 { 7 } else { 8 });
        assert_eq!(new_at(true, 3000, early), Some(12), "a cycle after it moved");
        assert_eq!(new_at(false, 3000, early), Some(32), "only after the grace");
        assert_eq!(
            new_at(true, 600, |_| report(false, 100.0, 8)),
            Some(10),
            "not before the cycle"
        );
        let trailing = |tenth| report(tenth < 5, 100.0, if tenth < 11 { 7 } else { 8 });
        assert_eq!(new_at(false, 3000, trailing), Some(11), "at once");
    }

    #[test]
    fn an_exposure_that_ends_without_a_count_was_aborted() {
        // The count before, during and after integration, and when that ends.
        for (before, during, after, end) in [
            (7, 7, 7, 3),
            (1, 1, 1, 3),
            (7, 8, 8, 3),
            (1, 0, 0, 3),
            (7, 7, 0, 3),
            (7, 7, 7, 10),
            (1, 0, 1, 3),
        ] {
            let at = |tenth| {
                if tenth < end { report(true, 0.0, during) } else { report(false, 100.0, after) }
            };
            let verdict = follow(tracker(before, true, true, 1000), at).map(|it| it.1);
            assert_eq!(verdict, Some(Verdict::Aborted), "{before} {during} {after} {end}");
        }
    }

    #[test]
    fn a_readout_that_leaps_to_its_end_without_a_count_was_aborted() {
        // It would take from the 10th to the 60th tenth.
        for (before, after, end, verdict) in [
            (7, 7, 30, Verdict::Aborted),
            (1, 1, 30, Verdict::Aborted),
            (1, 1, 60, Verdict::NewFrame),
            (1, 2, 30, Verdict::NewFrame),
        ] {
            let at = |tenth: u32| match tenth < end {
                true => report(tenth < 10, f64::from(tenth.saturating_sub(10) * 2), before),
                false => report(false, 100.0, after),
            };
            let found = follow(tracker(before, true, false, 1000), at).map(|it| it.1);
            assert_eq!(found, Some(verdict), "{before} {after} {end}");
        }
    }

    #[test]
    fn a_counter_that_restarts_at_each_acquire_proves_the_frame() {
        let at = |tenth| report(tenth < 10, 100.0, (tenth >= 12).into());
        assert_eq!(follow(tracker(1, true, true, 3000), at), Some((12, Verdict::NewFrame)));
    }
}
