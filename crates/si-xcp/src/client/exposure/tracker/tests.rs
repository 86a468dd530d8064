use super::*;
use crate::client::exposure::verdict::{Verdict, judge_reports};

fn report(is_integrating: bool, percent: f64, frame: u32) -> Report {
    Report { is_integrating, percent, frame: Some(frame.to_string()), ..Report::default() }
}

/// After how many tenths of a second the acquisition has ended, and the verdict on a first frame.
fn follow(mut tracker: Tracker, at: impl Fn(u32) -> Report) -> Option<(u32, Verdict)> {
    for tenth in 0..99 {
        if let State::Ended(observation) =
            tracker.update(&at(tenth), Duration::from_millis(100) * tenth)
        {
            return Some((tenth, judge_reports(observation)));
        }
    }
    None
}

/// A second of exposure or of overhead, after frame `count`.
fn tracker(count: u32, is_exposure: bool, has_read_time: bool, grace: u64) -> Tracker {
    let [length, overhead] = [is_exposure, !is_exposure].map(|it| Duration::from_secs(it.into()));
    let read_time = has_read_time.then_some(overhead);
    let timing = Timing { length, overhead, read_time, size: None };
    Tracker::new(
        report(false, 100.0, count),
        timing,
        Duration::from_millis(grace),
        CounterHabits::default(),
    )
}

#[test]
fn the_counter_alone_counts_only_once_the_frame_can_be_complete() {
    let new_at = |has_read_time, grace, at: fn(u32) -> Report| {
        follow(tracker(7, false, has_read_time, grace), at)
            .filter(|it| it.1 == Verdict::New)
            .map(|it| it.0)
    };
    let early = |tenth| report(false, 100.0, if tenth < 2 { 7 } else { 8 });
    assert_eq!(new_at(true, 3000, early), Some(12), "a cycle after it moved");
    assert_eq!(new_at(false, 3000, early), Some(32), "only after the grace");
    assert_eq!(new_at(true, 600, |_| report(false, 100.0, 8)), Some(10), "not before the cycle");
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
        assert_eq!(verdict, Some(Verdict::Old), "{before} {during} {after} {end}");
    }
}

#[test]
fn a_readout_that_leaps_to_its_end_without_a_count_was_aborted() {
    // It would take from the 10th to the 60th tenth.
    for (before, after, end, verdict) in [
        (7, 7, 30, Verdict::Old),
        (1, 1, 30, Verdict::Old),
        (1, 1, 60, Verdict::New),
        (1, 2, 30, Verdict::New),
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
    assert_eq!(follow(tracker(1, true, true, 3000), at), Some((12, Verdict::New)));
}

#[test]
fn an_integration_is_early_only_by_the_cameras_own_countdown() {
    // How fast the camera's clock runs, and the verdict on an end after 0.8 of 1 s.
    for (speed, verdict) in [(1.0, Verdict::Old), (1.25, Verdict::New)] {
        let at = |tenth: u32| match tenth < 8 {
            true => {
                Report { remaining: 1.0 - speed * f64::from(tenth) / 10.0, ..report(true, 0.0, 1) }
            }
            false => report(false, 100.0, 1),
        };
        assert_eq!(follow(tracker(1, true, true, 1000), at).map(|it| it.1), Some(verdict));
    }
}
