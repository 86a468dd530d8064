//! `acq.xml`, in which a camera on Ethernet reports its acquisition.

use std::time::Duration;

use bytes::Bytes;
use camcore::deadline::after;
use tokio::time::{Instant, sleep_until};

use super::schedule::FAST_POLL;
use crate::client::catalog::PROGRESS_FILE;
use crate::client::protocol::{Protocol, Retries};
use crate::names::key;
use crate::wire::{MAX_FILE, Reply, WireError};
use crate::xml::Document;
use crate::{Error, Item, Result, Scale, Value};

/// A readout of up to 200 s moves on by a per cent in this time.
pub const SLOWEST_STEP: Duration = Duration::from_secs(2);

/// One reading of the acquisition's state.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Report {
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

    /// Whether the counter is at 0 without having wrapped, so that it has not counted a frame.
    pub fn is_cleared_since(&self, earlier: &Self) -> bool {
        self.count() == Some(0) && !has_wrapped(earlier.count(), self.count())
    }

    pub fn looks_finished(&self) -> bool {
        !self.is_integrating && self.percent >= 100.0
    }

    /// Whether the camera waits for its trigger.
    pub fn is_armed(&self) -> bool {
        self.is_triggered && !self.has_trigger
    }
}

/// The highest values of a counter of 8, 16 or 32 bits, or of four digits.
const COUNTER_LIMITS: [u64; 6] = [0xFF, 9999, 0x7FFF, 0xFFFF, 0x7FFF_FFFF, 0xFFFF_FFFF];

/// Whether a counter has gone from its highest value to 0 or 1.
pub fn has_wrapped(old: Option<u64>, new: Option<u64>) -> bool {
    old.is_some_and(|old| COUNTER_LIMITS.contains(&old)) && matches!(new, Some(0 | 1))
}

/// Whether a counter has gone back, as it does when the camera restarts or when it wraps.
pub fn has_fallen(old: Option<u64>, new: Option<u64>) -> bool {
    new.is_some() && new < old
}

/// Fetches every report, so that the server is asked at most five times a second.
#[derive(Debug)]
pub struct Reports {
    /// When the rate limit allows the next one.
    next_slot: Instant,
    /// The last report if it showed a camera at rest, and [`Protocol::orders_sent`] at that time.
    at_rest: Option<(Report, u64)>,
    last_count: Option<u64>,
}

impl Default for Reports {
    fn default() -> Self {
        Self { next_slot: Instant::now(), at_rest: None, last_count: None }
    }
}

impl Reports {
    /// The frame counter in the last report.
    pub fn last_count(&self) -> Option<u64> {
        self.last_count
    }

    pub fn time_to_next_slot(&self) -> Duration {
        self.next_slot.saturating_duration_since(Instant::now())
    }

    /// Fetches no report for at least this long.
    pub fn postpone(&mut self, delay: Duration) {
        self.next_slot = self.next_slot.max(after(delay));
    }

    /// Lets [`recent`](Self::recent) reuse a report of a camera at rest.
    pub fn note_at_rest(&mut self, protocol: &Protocol, report: &Report) {
        self.at_rest = Some((report.clone(), protocol.orders_sent()));
    }

    pub async fn fetch(&mut self, protocol: &mut Protocol) -> Result<Report> {
        self.fetch_with(protocol, Retries::new(|_| false)).await
    }

    /// Retries a refusal, since a server that is busy for a moment must not end a series.
    pub async fn fetch_with_retries(&mut self, protocol: &mut Protocol) -> Result<Report> {
        self.fetch_with(protocol, Retries::new(Error::is_refusal)).await
    }

    /// The last report, if the camera has been at rest since and the rate limit allows no new one.
    /// Otherwise a new one.
    pub async fn recent(&mut self, protocol: &mut Protocol) -> Result<Report> {
        if let Some((report, orders_sent)) = &self.at_rest
            && *orders_sent == protocol.orders_sent()
            && self.next_slot > Instant::now()
        {
            return Ok(report.clone());
        }
        let report = self.fetch_with_retries(protocol).await?;
        if report.looks_finished() {
            self.note_at_rest(protocol, &report);
        }
        Ok(report)
    }

    async fn fetch_with(&mut self, protocol: &mut Protocol, retries: Retries) -> Result<Report> {
        if self.next_slot > Instant::now() {
            sleep_until(self.next_slot).await;
        }
        self.at_rest = None;
        // Set before the request too, in case this call is dropped.
        self.next_slot = after(FAST_POLL);
        let report =
            protocol.fetch_with_retries(PROGRESS_FILE, MAX_FILE, Report::parse, retries).await;
        self.next_slot = after(FAST_POLL);
        let report = report?;
        self.last_count = report.count();
        Ok(report)
    }

    /// Whether `report` is of a running readout. One that is left over from an abort stands still.
    pub async fn is_reading_out(
        &mut self,
        protocol: &mut Protocol,
        report: &Report,
    ) -> Result<bool> {
        let give_up = after(SLOWEST_STEP);
        while report.percent < 100.0 && Instant::now() < give_up {
            if self.fetch_with_retries(protocol).await?.percent != report.percent {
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
