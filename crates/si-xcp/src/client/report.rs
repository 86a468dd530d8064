//! `acq.xml`, in which a camera on Ethernet reports its acquisition.

use std::time::Duration;

use bytes::Bytes;
use camcore::deadline::after;
use tokio::time::{Instant, sleep_until};

use super::catalog::PROGRESS_FILE;
use super::{Client, FAST_POLL};
use crate::names::key;
use crate::wire::{MAX_FILE, Reply, WireError};
use crate::xml::Document;
use crate::{Error, Item, Result, Scale, Value};

/// A readout of up to 200 s moves on by a per cent in this time.
const SLOWEST_STEP: Duration = Duration::from_secs(2);

/// One reading of the acquisition's state.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Report {
    pub is_integrating: bool,
    /// In seconds.
    pub remaining: f64,
    pub percent: f64,
    pub frame: Option<String>,
    /// Whether the acquisition is one that waits for a trigger.
    pub is_triggered: bool,
    pub has_trigger: bool,
    /// The result, if it is not a good one.
    pub fault: Option<String>,
}

impl Report {
    fn parse(file: Bytes) -> Result<Self, WireError> {
        let document = Document::parse(&file)?;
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
            is_triggered: flag("triggered image") == Some(true),
            has_trigger: flag("trigger detected") == Some(true),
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

impl Client {
    pub(super) async fn report(&mut self) -> Result<Report> {
        self.report_despite(|_| false).await
    }

    /// A server that is busy for a moment must not end a series between two frames.
    pub(super) async fn patient_report(&mut self) -> Result<Report> {
        self.report_despite(Error::is_refusal).await
    }

    /// As [`patient_report`](Self::patient_report), but one of a camera at rest serves again until
    /// the next has its turn.
    pub(super) async fn recent_report(&mut self) -> Result<Report> {
        if let Some(report) =
            self.report_at_rest.clone().filter(|_| self.next_report > Instant::now())
        {
            return Ok(report);
        }
        let report = self.patient_report().await?;
        self.report_at_rest = report.looks_finished().then(|| report.clone());
        Ok(report)
    }

    /// Every report comes this way, so that the server is asked at most five times a second.
    async fn report_despite(&mut self, is_miss: fn(&Error) -> bool) -> Result<Report> {
        if self.next_report > Instant::now() {
            sleep_until(self.next_report).await;
        }
        // Set before too, in case this call is dropped.
        (self.next_report, self.report_at_rest) = (after(FAST_POLL), None);
        let report = self.fetch_patiently(PROGRESS_FILE, MAX_FILE, Report::parse, is_miss).await;
        self.next_report = after(FAST_POLL);
        report.inspect(|report| self.last_count = report.count())
    }

    /// Whether `report` is of a running readout. One that is left over from an abort stands still.
    pub(super) async fn moves_on(&mut self, report: &Report) -> Result<bool> {
        let give_up = after(SLOWEST_STEP);
        while report.percent < 100.0 && Instant::now() < give_up {
            if self.patient_report().await?.percent != report.percent {
                return Ok(true);
            }
        }
        Ok(false)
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
