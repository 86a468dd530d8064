//! Finds the camera's baud rate, and discards the late replies to earlier requests.
//!
//! Replies carry no number, but they come in order. So once two queries of ours are answered, no
//! earlier reply can still come. Only whole queries are sent: a bare line end, the usual way to
//! clear a camera's input, would complete any partial command in it.
//!
//! The two queries are `SBDRT?` and `CBDRT?`. They open every connection, and follow every failed
//! request. The first one makes a partial command invalid. The search starts at the rate where the
//! port was left, and takes three timeouts in all, or a little more if the timeout is short.

use std::time::Duration;

use camcore::deadline::{self, ADAPTER_GAP, wire_time};
use tokio::time::sleep_until;

use super::Client;
use super::exchange::{SHORT_REPLY, unanswered};
use crate::commands::{BAUD_RATE, SUPPORTED_BAUD_RATES};
use crate::wire::{self, Reply, Request};
use crate::{BAUD_RATES, DEFAULT_BAUD, Error, Result};

/// For each round, the timeout's divisor at the likeliest rate, and at the others.
const TIMEOUT_DIVISORS: [(u32, u32); 2] = [(2, 8), (1, 4)];
/// The shortest timeout for a probe, unless the client's own is shorter still.
pub(super) const SHORTEST_PROBE: Duration = ADAPTER_GAP.saturating_mul(4);
/// How long the camera may go on answering an earlier request.
const BACKLOG_TIME: Duration = Duration::from_secs(15);
/// Garbage in the camera's input makes it refuse a probe. More refusals than this are genuine.
const MAX_REFUSALS: usize = 3;

impl Client {
    /// Makes sure that the next reply answers the next request.
    pub(super) async fn ensure_synchronized(&mut self) -> Result<()> {
        if !self.is_rate_known {
            self.search().await?;
        } else if !self.is_synchronized && !self.synchronize(self.timeout).await? {
            self.is_rate_known = false;
            let probe = Request::query(SUPPORTED_BAUD_RATES.spec().code);
            return Err(unanswered(&probe.to_string(), self.timeout));
        }
        Ok(())
    }

    async fn search(&mut self) -> Result<()> {
        if let Some(fallback_at) = self.fallback_at {
            sleep_until(fallback_at).await;
        }
        let mut rates = vec![self.baud];
        if self.line.link.baud().is_some() {
            for rate in [DEFAULT_BAUD].into_iter().chain(BAUD_RATES.into_iter().rev()) {
                if !rates.contains(&rate) {
                    rates.push(rate);
                }
            }
        }
        let mut has_received = false;
        for (likeliest, others) in TIMEOUT_DIVISORS {
            for &rate in &rates {
                let share = self.timeout / if rate == rates[0] { likeliest } else { others };
                if self.synchronize_at(rate, share.max(SHORTEST_PROBE).min(self.timeout)).await? {
                    return Ok(());
                }
                has_received |= self.line.bytes_received > 0;
            }
        }
        // The port's rate is the next user's first guess.
        self.set_host_baud(rates[0]).await?;
        if has_received {
            Err(Error::Corrupt("bytes come, but no answer at any baud rate".into()))
        } else {
            Err(Error::Silent)
        }
    }

    /// Sets the host's rate, if the link has one. `false` if it refuses this one.
    pub(super) async fn set_host_baud(&mut self, baud: u32) -> Result<bool> {
        if self.line.link.baud().is_some() {
            if !self.line.try_baud(baud).await? {
                return Ok(false);
            }
            self.baud = baud;
        }
        Ok(true)
    }

    /// Whether the camera answers at `baud`. If so, the client is synchronized with it.
    pub(super) async fn synchronize_at(
        &mut self,
        baud: u32,
        reply_timeout: Duration,
    ) -> Result<bool> {
        Ok(self.set_host_baud(baud).await? && self.synchronize(reply_timeout).await?)
    }

    async fn synchronize(&mut self, reply_timeout: Duration) -> Result<bool> {
        let Some(offered) = self.probe(SUPPORTED_BAUD_RATES.spec().code, reply_timeout).await?
        else {
            return Ok(false);
        };
        self.offered_rates = wire::number(&offered).unwrap_or(self.offered_rates);
        // That answer may belong to an earlier probe, and then this probe's is still to come.
        let Some(bit) = self.probe(BAUD_RATE.spec().code, self.timeout).await? else {
            return Ok(false);
        };
        let reported = wire::number(&bit).and_then(wire::baud_of_bit);
        self.baud = self.line.link.baud().or(reported).unwrap_or(DEFAULT_BAUD);
        self.is_rate_known = true;
        self.is_synchronized = true;
        Ok(true)
    }

    /// Asks for `code`, and drops all else. The answer is empty if the camera keeps refusing.
    async fn probe(&mut self, code: &str, reply_timeout: Duration) -> Result<Option<String>> {
        let request = Request::query(code).to_string();
        let prefix = format!("{code}=");
        let reply_timeout = reply_timeout.saturating_add(wire_time(2 * SHORT_REPLY, self.baud));
        let limit = reply_timeout.saturating_add(BACKLOG_TIME);
        let overrun = || Error::Corrupt("the line does not fall quiet".into());
        let mut strays = 0;
        let mut refusals = 0;
        self.line.send(&request, reply_timeout).await?;
        let mut by = deadline::after(reply_timeout);
        let answer = loop {
            let Some(line) = self.line.receive(by).await? else { return Ok(None) };
            // Garbage from another rate may stand before it.
            if let Some((_, answer)) = line.split_once(&prefix) {
                break answer.to_owned();
            }
            strays += 1;
            if self.line.waited > limit {
                return Err(overrun());
            }
            if line.chars().all(|c| matches!(c, ' '..='~' | '\t')) {
                by = deadline::after(reply_timeout);
            }
            let past_garbage = line.find('0').map_or("", |at| &line[at..]);
            if matches!(Reply::parse(past_garbage), Reply::Refused(_)) {
                refusals += 1;
                if refusals > MAX_REFUSALS {
                    break String::new();
                }
                self.line.send(&request, reply_timeout).await?;
                by = deadline::after(reply_timeout);
            }
        };
        // After other lines, the answer might be one line of an unfinished `ST?` listing.
        while strays > 0 && self.line.receive_unless_quiet(2 * ADAPTER_GAP).await?.is_some() {
            if self.line.waited > limit {
                return Err(overrun());
            }
        }
        Ok(Some(answer))
    }
}
