//! `acq.xml`, in which a camera on Ethernet reports its acquisition.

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
            text => crate::item::switch_state(&text.to_string()).map(f64::from),
        };
        let flag = |name| item(name).and_then(|it| it.is_on().or(number(it).map(|it| it != 0.0)));
        let percent = item("readout percent").and_then(|it| it.quantity().or(number(it)));
        let remaining = item("remaining exposure")
            .and_then(|it| it.quantity().or(number(it).map(|ms| ms / 1e3)));
        Ok(Self {
            is_integrating: flag("integrating") == Some(true),
            remaining: remaining.unwrap_or(0.0),
            percent: percent.ok_or(WireError::Malformed("it has no Readout Percent".into()))?,
            frame: item("frame").map(|item| item.raw.clone()),
            fault: item("result").map(Item::value).filter(is_fault).map(|it| it.to_string()),
        })
    }

    /// The frame counter, if it is a number.
    pub fn count(&self) -> Option<u64> {
        self.frame.as_ref()?.trim().parse().ok()
    }

    pub fn looks_finished(&self) -> bool {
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
