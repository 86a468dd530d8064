//! What the reports have shown of the integration and of the readout.

use std::time::Duration;

use camcore::deadline::seconds;

use super::LONGEST_GAP;
use crate::client::exposure::report::Report;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Integration {
    Unseen,
    /// It should not end before this time.
    Running(Duration),
    Ended,
    EndedEarly,
}

impl Integration {
    /// The state after a report that arrived at `now`, in an exposure of this `length`.
    pub fn after(self, report: &Report, now: Duration, length: Duration) -> Self {
        let tolerance = Duration::from_millis(50) + length / 100;
        match self {
            _ if report.is_integrating => Self::Running(expected_end(report, now, length)),
            Self::Running(end) if now + tolerance < end => Self::EndedEarly,
            Self::Running(_) => Self::Ended,
            other => other,
        }
    }
}

/// When the camera's own countdown will reach 0. That is before `length` if its clock is fast.
fn expected_end(report: &Report, now: Duration, length: Duration) -> Duration {
    let counted = length.as_secs_f64() - report.remaining;
    if report.remaining <= 0.0 || counted <= 0.0 {
        return length;
    }
    // A countdown in coarse steps would otherwise pass for a very fast clock.
    let speed = (counted / now.as_secs_f64()).clamp(1.0, 2.0);
    length.min(now + seconds(report.remaining / speed))
}

#[derive(Debug, Clone, Copy)]
struct Point {
    time: Duration,
    percent: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Readout {
    was_reset: bool,
    /// The first and the last point of a moving readout that was polled without a gap.
    pace: Option<[Point; 2]>,
}

impl Readout {
    /// `differs` is whether the report is another than the one before `ACQUIRE`.
    pub fn update(&mut self, report: &Report, now: Duration, differs: bool) {
        if report.percent >= 100.0 {
            return;
        }
        self.was_reset = true;
        if report.percent > 0.0 && !report.is_integrating && differs {
            let point = Point { time: now, percent: report.percent };
            self.pace = match self.pace {
                Some([first, last]) if now.saturating_sub(last.time) < LONGEST_GAP => {
                    Some([first, point])
                }
                _ => Some([point, point]),
            };
        }
    }

    /// Whether it has been seen below 100 %.
    pub fn was_reset(&self) -> bool {
        self.was_reset
    }

    pub fn was_moving(&self) -> bool {
        self.pace.is_some()
    }

    /// Whether a readout that was at 100 % by `end` did its rest at over twice its pace so far.
    pub fn has_leapt(&self, end: Duration) -> bool {
        let Some([first, last]) = self.pace else { return false };
        if last.percent <= first.percent {
            return false;
        }
        let watched = last.time.saturating_sub(first.time).as_secs_f64();
        let rest = watched * (100.0 - last.percent) / (last.percent - first.percent);
        end.saturating_sub(last.time).as_secs_f64() < rest / 2.0
    }
}
