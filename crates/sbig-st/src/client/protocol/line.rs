//! One request and its reply: deadlines, resending, and keeping late replies apart.

use std::time::Duration;

use camcore::deadline::{self, ADAPTER_GAP};
use camcore::link::Link;
use tokio::time::Instant;

use super::reply::{Answer, Reading, read_reply};
use crate::commands::{Command, GetRomVersion, Spec};
use crate::error::lost;
use crate::wire::{self, Field, LONGEST_PACKET};
use crate::{Error, POWER_UP_BAUD, Result};

/// The camera answers within 0.1 s. An adapter may hold back the request and the reply.
const REPLY_TIMEOUT: Duration =
    Duration::from_millis(100).saturating_add(ADAPTER_GAP.saturating_mul(3));
/// After this pause no more of a reply is on its way.
pub(super) const QUIET: Duration = ADAPTER_GAP.saturating_add(Duration::from_millis(30));
/// A camera that is in the middle of a packet gives it up after 2.56 s without a byte.
pub(super) const RESYNC: Duration = Duration::from_millis(2700);
const MOST_ATTEMPTS: u32 = 10;
/// After so many silences, the next wait is long enough for the camera to give up a packet.
const QUICK_SILENCES: u32 = 2;
const MOST_SILENCES: u32 = 5;
/// Room for a late reply, the awaited one, and noise.
const MOST_BYTES: usize = 3 * LONGEST_PACKET;

/// A command as bytes.
#[derive(Debug)]
pub struct Request {
    pub spec: Spec,
    pub packet: Vec<u8>,
    /// How much longer than usual the camera may take.
    pub delay: Duration,
}

impl Request {
    pub fn new<C: Command>(command: &C) -> Result<Self> {
        Self::raw(C::SPEC, &command.encode())
    }

    pub fn raw(spec: Spec, data: &[u8]) -> Result<Self> {
        let too_long = || Error::Invalid(format!("{} bytes do not fit a packet", data.len()));
        let packet = wire::packet(spec.id, data).ok_or_else(too_long)?;
        Ok(Self { spec, packet, delay: Duration::ZERO })
    }
}

#[derive(Debug)]
pub(super) struct Line {
    pub link: Link,
    pub timeout: Duration,
    /// The rate of a link that cannot report its own.
    pub assumed_baud: u32,
    /// Whether a reply to an earlier request may still come.
    pub is_unsettled: bool,
    /// Whether an ACK has come that nobody was waiting for any more.
    pub has_late_ack: bool,
    /// The number of attempts that have failed, ever.
    pub failed_attempts: u32,
    /// The number of queries sent to tell a fresh answer from a late one.
    pub test_queries: u16,
    /// Whether an outage has left the link broken.
    needs_reopening: bool,
    /// The wait for a reply. It grows if replies turn out to be late and not lost.
    reply_timeout: Duration,
    /// When the last request has left the port.
    sent: Instant,
}

impl Line {
    pub fn new(link: Link, timeout: Duration) -> Self {
        // A terminal server adds a network.
        let is_direct = link.baud().is_some() && !link.is_remote();
        let reply_timeout = if is_direct { REPLY_TIMEOUT } else { 2 * REPLY_TIMEOUT };
        Self {
            link,
            timeout,
            assumed_baud: POWER_UP_BAUD,
            is_unsettled: false,
            has_late_ack: false,
            failed_attempts: 0,
            test_queries: 0,
            needs_reopening: false,
            reply_timeout,
            sent: Instant::now(),
        }
    }

    pub fn wire_time(&self, bytes: usize) -> Duration {
        deadline::wire_time(bytes, self.link.baud().unwrap_or(self.assumed_baud))
    }

    /// Whether the link is to blame and may come back. A camera that is only slow has answered.
    pub fn is_outage(&self, error: &Error) -> bool {
        match error {
            Error::LinkLost(_) => self.link.can_reopen(),
            Error::Timeout(_) | Error::OutcomeUnknown(_) => self.is_unsettled,
            _ => false,
        }
    }

    pub fn note_outage(&mut self, error: &Error) {
        // A TCP connection backs off during a silence, so a new one recovers sooner.
        let is_broken = matches!(error, Error::LinkLost(_)) || self.link.is_remote();
        self.needs_reopening = is_broken && self.link.can_reopen();
        self.failed_attempts += 1;
    }

    pub async fn reconnect(&mut self) -> Result<()> {
        if self.needs_reopening {
            self.link.reopen().await.map_err(|why| Error::LinkLost(why.to_string()))?;
            self.needs_reopening = false;
            self.is_unsettled = true;
        }
        Ok(())
    }

    /// Sends a request until `decode` accepts its reply. One that is not safe to repeat is sent
    /// again only after a NAK.
    pub async fn exchange<T>(
        &mut self,
        request: &Request,
        decode: impl Fn(Option<&[u8]>) -> Option<T>,
    ) -> Result<T> {
        self.settle().await?;
        self.send_with_retries(request, decode).await
    }

    /// Makes sure that no earlier reply is under way. The camera answers in order, so all of them
    /// have passed once it has answered a question that changes nothing.
    pub async fn settle(&mut self) -> Result<()> {
        let mut stray = Vec::new();
        self.is_unsettled |= self.link.receive_arrived(&mut stray).await.map_err(lost)?;
        if self.is_unsettled {
            stray.extend(self.collect(self.wire_time(LONGEST_PACKET)).await?);
            self.has_late_ack |= stray == [wire::ACK];
            self.send_with_retries(&Request::new(&GetRomVersion)?, |data| data.map(drop)).await?;
            self.is_unsettled = false;
        }
        Ok(())
    }

    /// After a NAK or a damaged reply it tries ten times in all, and after silence five times. A
    /// reply gets the usual wait, except once, when it also gets the timeout or [`RESYNC`], so that
    /// a camera in the middle of a packet gives that up.
    async fn send_with_retries<T>(
        &mut self,
        request: &Request,
        decode: impl Fn(Option<&[u8]>) -> Option<T>,
    ) -> Result<T> {
        let Spec { name, is_repeatable, .. } = request.spec;
        let mut silences = 0;
        let mut damage = None;
        for _ in 0..MOST_ATTEMPTS {
            let is_long = silences == QUICK_SILENCES;
            let delay = if is_long { RESYNC.max(self.timeout) } else { Duration::ZERO };
            let answer = self.attempt(request, delay).await?;
            let decoded = match &answer {
                Answer::Ack => decode(None),
                Answer::Packet(data) => decode(Some(data)),
                Answer::Can => return Err(Error::Refused(name.into())),
                _ => None,
            };
            if let Some(reply) = decoded {
                return Ok(reply);
            }
            self.failed_attempts += 1;
            self.is_unsettled |= matches!(answer, Answer::Ack | Answer::Packet(_));
            tracing::debug!("{name} failed: {}", answer.complaint());
            if !is_repeatable && answer != Answer::Nak {
                return Err(Error::OutcomeUnknown(name.into()));
            }
            damage = (answer != Answer::Silence).then(|| answer.complaint());
            silences += u32::from(answer == Answer::Silence);
            if silences == MOST_SILENCES {
                break;
            }
        }
        Err(match damage {
            Some(damage) => Error::Corrupt(format!("{name} failed each time: {damage}")),
            None => Error::Timeout(format!("the reply to {name}, which was sent {silences} times")),
        })
    }

    /// Sends a request once, and gives the reply `delay` more than usual.
    pub async fn attempt(&mut self, request: &Request, delay: Duration) -> Result<Answer> {
        // Set first, so that it also holds if this future is dropped.
        let was_unsettled = std::mem::replace(&mut self.is_unsettled, true);
        tracing::debug!("> {}", request.spec.name);
        self.transmit(&request.packet).await?;
        let wait = self.reply_timeout.saturating_add(request.delay).saturating_add(delay);
        let due = deadline::after(wait) + self.sent.saturating_duration_since(Instant::now());
        let reading = self.receive(request.spec, due).await?;
        tracing::debug!("< {}", reading.answer);
        self.has_late_ack |= reading.had_late_ack;
        if reading.had_late_packet || reading.had_late_ack {
            self.reply_timeout = (2 * self.reply_timeout).min(self.timeout).max(self.reply_timeout);
        }
        self.is_unsettled = was_unsettled || !reading.is_clean;
        Ok(reading.answer)
    }

    async fn receive(&mut self, spec: Spec, due: Instant) -> Result<Reading> {
        let noise_limit = due + self.wire_time(LONGEST_PACKET);
        let mut bytes = Vec::new();
        loop {
            let reading = read_reply(&bytes, spec);
            let until = match reading.answer {
                Answer::Ack | Answer::Packet(_) => return Ok(reading),
                _ if bytes.len() > MOST_BYTES => return Ok(reading),
                Answer::Silence if bytes.is_empty() => due,
                Answer::CutOff => deadline::after(self.reply_timeout),
                // These have no checksum, and count only if nothing follows.
                Answer::Nak | Answer::Can | Answer::BadChecksum => deadline::after(QUIET),
                _ if Instant::now() > noise_limit => return Ok(reading),
                _ => due.max(deadline::after(QUIET)),
            };
            if !self.read(&mut bytes, until).await? {
                return Ok(reading);
            }
        }
    }

    pub async fn transmit(&mut self, packet: &[u8]) -> Result<()> {
        self.sent = deadline::after(self.wire_time(packet.len()));
        let until = self.sent.max(deadline::after(self.timeout)) + REPLY_TIMEOUT;
        self.link.send(packet, until).await.map_err(lost)
    }

    /// Appends the next bytes, or returns `false` if none have come by `until`.
    pub async fn read(&mut self, bytes: &mut Vec<u8>, until: Instant) -> Result<bool> {
        self.link.receive(bytes, until).await.map_err(lost)
    }

    /// What comes until the line falls quiet, or for `limit` if it does not.
    pub async fn collect(&mut self, limit: Duration) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let give_up = self.sent.max(Instant::now()) + limit;
        while self.read(&mut bytes, self.sent.max(Instant::now()) + QUIET).await?
            && Instant::now() < give_up
            && bytes.len() < MOST_BYTES
        {}
        Ok(bytes)
    }

    pub async fn discard_waiting(&mut self) -> Result<()> {
        let (mut bytes, until) = (Vec::new(), deadline::after(Duration::from_millis(2)));
        while self.read(&mut bytes, until).await? && bytes.len() < 64 * LONGEST_PACKET {}
        Ok(())
    }
}

/// The typed reply to `C`, from an ACK (`None`) or a packet's data.
pub fn decode<C: Command>(data: Option<&[u8]>) -> Option<C::Reply> {
    C::Reply::decode(data.unwrap_or_default())
}
