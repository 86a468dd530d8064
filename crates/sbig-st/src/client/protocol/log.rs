//! What this host has sent, and what it knows of each command's status.

use std::collections::HashMap;

use tokio::time::Instant;

use super::status::{POLL_INTERVAL, STATUS_LAG};
use crate::commands::Spec;

#[derive(Debug, Default)]
pub struct CommandLog(HashMap<u8, Entry>);

#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    times_sent: u32,
    last_sent: Option<Instant>,
    last_polled: Option<Instant>,
    /// The last poll's status, unless that may be from before the command was last sent.
    last_status: Option<u16>,
    is_known_idle: bool,
}

impl CommandLog {
    pub fn times_sent(&self, spec: Spec) -> u32 {
        self.entry(spec).times_sent
    }

    /// Whether the command's status was seen idle after it was last sent.
    pub fn is_known_idle(&self, spec: Spec) -> bool {
        self.entry(spec).is_known_idle
    }

    /// When the rate limit allows the next poll of the command's status.
    pub fn next_poll(&self, spec: Spec) -> Instant {
        self.entry(spec).last_polled.map_or_else(Instant::now, |last| last + POLL_INTERVAL)
    }

    /// The command's status, if it is so recent that the rate limit allows no other poll yet.
    pub fn recent_status(&self, spec: Spec) -> Option<u16> {
        self.entry(spec).last_status.filter(|_| self.next_poll(spec) > Instant::now())
    }

    pub(super) fn note_sending(&mut self, spec: Spec) {
        let entry = self.entry_mut(spec);
        entry.times_sent = entry.times_sent.wrapping_add(1);
        entry.last_sent = Some(Instant::now());
        entry.last_status = None;
        entry.is_known_idle = false;
    }

    /// A status lags behind the ACK, which may come well after the request.
    pub(super) fn note_exchange_over(&mut self, spec: Spec) {
        self.entry_mut(spec).last_sent = Some(Instant::now());
    }

    pub(super) fn note_poll(&mut self, spec: Spec) {
        self.entry_mut(spec).last_polled = Some(Instant::now());
    }

    pub(super) fn note_status(&mut self, spec: Spec, word: u16, asked: Instant) {
        let entry = self.entry_mut(spec);
        let may_lag = entry.last_sent.is_some_and(|sent| asked < sent + STATUS_LAG);
        entry.last_status = (!may_lag).then_some(word);
        entry.is_known_idle = word == 0 && !may_lag;
    }

    pub(super) fn set_known_idle(&mut self, spec: Spec, is_known_idle: bool) {
        self.entry_mut(spec).is_known_idle = is_known_idle;
    }

    fn entry(&self, spec: Spec) -> Entry {
        self.0.get(&spec.id).copied().unwrap_or_default()
    }

    fn entry_mut(&mut self, spec: Spec) -> &mut Entry {
        self.0.entry(spec.id).or_default()
    }
}
