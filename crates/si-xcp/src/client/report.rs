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
    /// The readout was seen below 100 %, so the next 100 % is new.
    saw_readout_reset: bool,
    /// The frame counter was seen to stand after `ACQUIRE`, so it does not move with that.
    saw_old_counter: bool,
    /// The counter moved ahead of the frame, so it says nothing about its end.
    counter_leads: bool,
    saw_integration: bool,
    saw_good_result: bool,
    finished_since: Option<Instant>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    NotYet,
    NewFrame,
    Failed(String),
}

impl Evidence {
    pub fn new(before: Report) -> Self {
        Self {
            saw_readout_reset: before.percent < 100.0,
            saw_good_result: before.fault.is_none(),
            saw_old_counter: false,
            counter_leads: false,
            saw_integration: false,
            finished_since: None,
            before,
        }
    }

    /// `is_due` says that the exposure has had its time. Where the reports show that the camera
    /// started, but not that this 100 % is new, that has to last for `grace`.
    pub fn judge(&mut self, report: &Report, is_due: bool, grace: Duration) -> Verdict {
        let has_counted = report.frame != self.before.frame;
        self.saw_readout_reset |= report.percent < 100.0;
        self.saw_integration |= report.is_integrating;
        self.saw_old_counter |= !has_counted;
        self.counter_leads |= has_counted && report.is_integrating;
        self.saw_good_result |= report.fault.is_none();

        let is_finished = report.looks_finished() && is_due;
        let since = self.finished_since.unwrap_or_else(Instant::now);
        self.finished_since = is_finished.then_some(since);
        let is_proven =
            self.saw_readout_reset || (has_counted && self.saw_old_counter && !self.counter_leads);
        let is_likely = (has_counted || self.saw_integration) && since.elapsed() >= grace;
        let is_new = is_finished && (is_proven || is_likely);
        match &report.fault {
            Some(fault) if is_new || (self.saw_good_result && !report.is_integrating) => {
                Verdict::Failed(fault.clone())
            }
            _ if is_new => Verdict::NewFrame,
            _ => Verdict::NotYet,
        }
    }
}
