//! `acq.xml`, and how to tell from it that the frame on the camera is the new one.

use std::time::Duration;

use tokio::time::Instant;

use crate::names::key;
use crate::wire::{Reply, WireError};
use crate::xml::Document;
use crate::{Item, Scale, Value};

/// One reading of the acquisition's state.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Report {
    pub is_integrating: bool,
    /// In seconds.
    pub remaining: f64,
    pub percent: f64,
    pub frame: Option<String>,
    /// The result, if it is not a good one.
    pub fault: Option<String>,
}

impl Report {
    pub fn of(document: &Document) -> Result<Self, WireError> {
        let item = |name: &str| document.items.iter().find(|item| key(&item.name) == name);
        let number = |item: &Item| match item.value_in(Scale::Raw) {
            Value::Integer(number) => Some(number as f64),
            Value::Real(number) => Some(number),
            text => crate::command::switch_state(&text.to_string()).map(f64::from),
        };
        let percent = item("readout percent").and_then(|it| it.quantity().or(number(it)));
        let remaining = item("remaining exposure")
            .and_then(|it| it.quantity().or(number(it).map(|ms| ms / 1e3)));
        Ok(Self {
            is_integrating: item("integrating").and_then(number).is_some_and(|flag| flag != 0.0),
            remaining: remaining.unwrap_or(0.0),
            percent: percent.ok_or(WireError::Malformed("it has no Readout Percent".into()))?,
            frame: item("frame").map(|item| item.raw.clone()),
            fault: item("result").map(Item::value).filter(is_fault).map(|it| it.to_string()),
        })
    }

    fn looks_finished(&self) -> bool {
        !self.is_integrating && self.percent >= 100.0
    }
}

fn is_fault(result: &Value) -> bool {
    match result {
        Value::Integer(code) => *code != 0,
        text => {
            let text = text.to_string().to_lowercase();
            ["abort", "timeout", "overrun"].iter().any(|word| text.contains(word))
                || Reply(vec![text]).is_refusal()
        }
    }
}

/// What the reports since `ACQUIRE` prove. Any of them may still describe the frame before.
#[derive(Debug, Clone)]
pub(super) struct Evidence {
    before: Report,
    begun: Instant,
    /// The exposure and its overhead.
    cycle: Duration,
    /// Without the read time, `cycle` is only a lower bound.
    has_read_time: bool,
    /// When the frame counter was first seen to have moved.
    counted_at: Option<Instant>,
    /// The old count was seen during integration, so the counter does not move at its start.
    counter_trails: bool,
    /// The readout was seen below 100 %, so the next 100 % is new.
    saw_readout_reset: bool,
    /// The frame counter was seen to stand after `ACQUIRE`, so it does not move with that.
    saw_old_counter: bool,
    /// The counter moved ahead of the frame, so it says nothing about its end.
    counter_leads: bool,
    saw_integration: bool,
    saw_good_result: bool,
    /// The latest report, and since when the camera has been giving it.
    latest: Option<(Report, Instant)>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    NotYet,
    NewFrame,
    Failed(String),
}

impl Evidence {
    pub fn new(before: Report, cycle: Duration, has_read_time: bool) -> Self {
        Self {
            begun: Instant::now(),
            cycle,
            has_read_time,
            counted_at: None,
            counter_trails: false,
            saw_readout_reset: false,
            saw_old_counter: false,
            counter_leads: false,
            saw_integration: false,
            saw_good_result: before.fault.is_none(),
            latest: None,
            before,
        }
    }

    /// `is_due` says that the exposure has had its time. A report that suggests an end without
    /// proving it has to stand for `grace`, and twice that if the frame counter does not back it.
    pub fn judge(&mut self, report: &Report, is_due: bool, grace: Duration) -> Verdict {
        let has_counted = report.frame != self.before.frame;
        self.saw_readout_reset |= report.percent < 100.0;
        self.saw_integration |= report.is_integrating;
        self.saw_old_counter |= !has_counted;
        self.counter_leads |= has_counted && report.is_integrating;
        self.counter_trails |= !has_counted && report.is_integrating;
        self.counted_at = self.counted_at.or(has_counted.then(Instant::now));
        self.saw_good_result |= report.fault.is_none();
        self.latest.take_if(|(latest, _)| latest != report || (!is_due && report.fault.is_none()));
        let stood = self.latest.get_or_insert_with(|| (report.clone(), Instant::now())).1.elapsed();

        // Until the frame can be complete, a new count may stand beside the old 100 %.
        let has_counted = has_counted && self.begun.elapsed() >= self.cycle;
        let is_proven = self.saw_readout_reset || (has_counted && self.counter_is_proof());
        let has_changed = self.saw_integration || self.before.percent < 100.0;
        let is_likely = (has_counted && stood >= grace) || (has_changed && stood / 2 >= grace);
        let is_new = is_due && report.looks_finished() && (is_proven || is_likely);
        let has_given_up = self.saw_good_result && !report.is_integrating && stood >= grace;
        match &report.fault {
            Some(fault) if is_new || has_given_up => Verdict::Failed(fault.clone()),
            _ if is_new => Verdict::NewFrame,
            _ => Verdict::NotYet,
        }
    }

    /// A counter that may have moved as the exposure began needs a whole cycle from then.
    fn counter_is_proof(&self) -> bool {
        let has_aged = self.counted_at.is_some_and(|moment| moment.elapsed() >= self.cycle);
        let is_past_end = self.counter_trails || (self.has_read_time && has_aged);
        self.saw_old_counter && !self.counter_leads && is_past_end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(is_integrating: bool, frame: u32) -> Report {
        Report {
            is_integrating,
            percent: 100.0,
            frame: Some(frame.to_string()),
            ..Report::default()
        }
    }

    /// After how many tenths of a second the frame counts as new, with a cycle of one second.
    async fn tenths(has_read_time: bool, grace: u64, at: fn(u32) -> Report) -> Option<u32> {
        let mut evidence = Evidence::new(report(false, 7), Duration::from_secs(1), has_read_time);
        for tenth in 0..99 {
            if evidence.judge(&at(tenth), true, Duration::from_millis(grace)) == Verdict::NewFrame {
                return Some(tenth);
            }
            tokio::time::advance(Duration::from_millis(100)).await;
        }
        None
    }

    #[tokio::test(start_paused = true)]
    async fn the_counter_alone_counts_only_once_the_frame_can_be_complete() {
        let early = |tenth| report(false, if tenth < 2 { 7 } else { 8 });
        assert_eq!(tenths(true, 3000, early).await, Some(12), "a cycle after it moved");
        assert_eq!(tenths(false, 3000, early).await, Some(32), "only after the grace");
        assert_eq!(tenths(true, 600, |_| report(false, 8)).await, Some(10), "not before the cycle");
        let trailing = |tenth| report(tenth < 5, if tenth < 11 { 7 } else { 8 });
        assert_eq!(tenths(false, 3000, trailing).await, Some(11), "at once");
    }
}
