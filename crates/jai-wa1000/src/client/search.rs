//! Finds the camera's baud rate, and gets past the replies to earlier requests.
//!
//! Replies carry no number, but they come in order. So once two queries of ours are answered, all
//! that was asked before is over. Only whole queries are sent: a bare line end, the usual way to
//! clear a camera's input, would complete any half command that lies there.

use std::time::Duration;

use camcore::deadline::{self, ADAPTER_GAP, wire_time};
use tokio::time::{Instant, sleep_until};

use super::Client;
use super::exchange::{SHORT_REPLY, unanswered};
use crate::commands::{BAUD_RATE, SUPPORTED_BAUD_RATES};
use crate::wire::{self, Reply, Request};
use crate::{BAUD_RATES, DEFAULT_BAUD, Error, Result};

/// For each round, the timeout's divisor at the likeliest rate, and at the others.
const ROUNDS: [(u32, u32); 2] = [(2, 8), (1, 4)];
/// The least that a probe is given, unless the timeout is shorter still.
pub(super) const SHORTEST_PROBE: Duration = ADAPTER_GAP.saturating_mul(4);
/// How long the camera may go on answering an earlier request.
const BACKLOG_TIME: Duration = Duration::from_secs(15);
/// Garbage in the camera's input spoils a probe. More refusals than this are the camera's will.
const MOST_REFUSALS: usize = 3;

impl Client {
    /// Makes sure that the next reply answers the next request.
    pub(super) async fn catch_up(&mut self) -> Result<()> {
        if !self.is_rate_known {
            self.search().await?;
        } else if !self.is_in_step && !self.greet(self.timeout).await? {
            self.is_rate_known = false;
            let probe = Request::query(SUPPORTED_BAUD_RATES.spec().code);
            return Err(unanswered(&probe.to_string(), self.timeout));
        }
        Ok(())
    }

    async fn search(&mut self) -> Result<()> {
        if let Some(settled) = self.settled {
            sleep_until(settled).await;
        }
        let mut rates = vec![self.baud];
        if self.line.link.baud().is_some() {
            for rate in [DEFAULT_BAUD].into_iter().chain(BAUD_RATES.into_iter().rev()) {
                if !rates.contains(&rate) {
                    rates.push(rate);
                }
            }
        }
        let mut has_heard = false;
        for (likeliest, others) in ROUNDS {
            for &rate in &rates {
                let share = self.timeout / if rate == rates[0] { likeliest } else { others };
                if self.greet_at(rate, share.max(SHORTEST_PROBE).min(self.timeout)).await? {
                    return Ok(());
                }
                has_heard |= self.line.heard > 0;
            }
        }
        // The port's rate is the next user's first guess.
        self.tune(rates[0])?;
        if has_heard {
            Err(Error::Corrupt("bytes come, but no answer at any baud rate".into()))
        } else {
            Err(Error::Silent)
        }
    }

    /// Sets the host's rate, if the link has one.
    pub(super) fn tune(&mut self, baud: u32) -> Result<()> {
        if self.line.link.baud().is_some() {
            self.line.set_baud(baud)?;
            self.baud = baud;
        }
        Ok(())
    }

    /// Whether the camera answers at `baud`. If so, the client is in step with it.
    pub(super) async fn greet_at(&mut self, baud: u32, patience: Duration) -> Result<bool> {
        self.tune(baud)?;
        self.greet(patience).await
    }

    async fn greet(&mut self, patience: Duration) -> Result<bool> {
        let Some(offered) = self.probe(SUPPORTED_BAUD_RATES.spec().code, patience).await? else {
            return Ok(false);
        };
        self.offered_rates = wire::number(&offered).unwrap_or(self.offered_rates);
        // That answer may have been to an earlier probe, whose own is then still to come.
        let Some(bit) = self.probe(BAUD_RATE.spec().code, self.timeout).await? else {
            return Ok(false);
        };
        let reported = wire::number(&bit).and_then(wire::baud_of_bit);
        self.baud = self.line.link.baud().or(reported).unwrap_or(DEFAULT_BAUD);
        (self.is_rate_known, self.is_in_step) = (true, true);
        Ok(true)
    }

    /// Asks for `code`, and drops all else. The answer is empty if the camera keeps refusing.
    async fn probe(&mut self, code: &str, patience: Duration) -> Result<Option<String>> {
        let (request, mark) = (Request::query(code).to_string(), format!("{code}="));
        let patience = patience.saturating_add(wire_time(2 * SHORT_REPLY, self.baud));
        let give_up = deadline::after(patience.saturating_add(BACKLOG_TIME));
        let overrun = || Error::Corrupt("the line does not fall quiet".into());
        let mut by = deadline::after(patience);
        let (mut strays, mut refusals) = (0, 0);
        self.line.send(&request, by).await?;
        let answer = loop {
            let Some(line) = self.line.receive(by).await? else { return Ok(None) };
            // Garbage from another rate may stand before it.
            if let Some((_, answer)) = line.split_once(&mark) {
                break answer.to_owned();
            }
            strays += 1;
            if Instant::now() > give_up {
                return Err(overrun());
            }
            if line.chars().all(|c| matches!(c, ' '..='~' | '\t')) {
                by = deadline::after(patience);
            }
            let past_garbage = line.find('0').map_or("", |at| &line[at..]);
            if matches!(Reply::parse(past_garbage), Reply::Refused(_)) {
                refusals += 1;
                if refusals > MOST_REFUSALS {
                    break String::new();
                }
                self.line.send(&request, by).await?;
            }
        };
        // After other lines, the answer might be one line of an unfinished `ST?` listing.
        while strays > 0 && self.line.receive_unless_quiet(2 * ADAPTER_GAP).await?.is_some() {
            if Instant::now() > give_up {
                return Err(overrun());
            }
        }
        Ok(Some(answer))
    }
}
