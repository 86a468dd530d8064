//! Requests and replies on a serial line.
//!
//! The camera answers in order and echoes each request, so all that comes before an echo is stale.

use std::time::Duration;

use bytes::Bytes;
use camcore::deadline::{ADAPTER_GAP, after, wire_time};
use camcore::link::Link;
use tokio::time::Instant;

use super::{Expect, transfer_deadline};
use crate::error::lost;
use crate::wire::{MAX_FILE, MAX_REPLY, Reply, Request, Transfer, WireError, read_transfer};
use crate::{BAUD_RATES, DEFAULT_BAUD, Error, Result};

pub const FILE_LIST: &str = "FILES.XML";
/// The silence that ends a reply with no prompt.
const QUIET: Duration = ADAPTER_GAP.saturating_mul(2);
/// How long to wait for more bytes after half a line, or a file that seems damaged or refused.
const LONG_SILENCE: Duration = ADAPTER_GAP.saturating_mul(5);
/// How long a command that may have no answer is given to begin one.
const ANY_ANSWER: Duration = Duration::from_millis(500);
/// Room for the second echo, the byte count and the CRC.
const FRAMING: usize = 2048;

#[derive(Debug)]
pub struct Serial {
    link: Link,
    timeout: Duration,
    checks_crc: bool,
    /// Whether the camera has answered at the link's present rate.
    is_found: bool,
    /// Whether the link has to be opened again.
    is_lost: bool,
    /// Requests whose echo or reply may still come.
    unanswered: Vec<Request>,
    /// What has come since the last echo.
    received: Vec<u8>,
}

impl Serial {
    pub fn new(link: Link, timeout: Duration) -> Self {
        Self {
            link,
            timeout,
            checks_crc: true,
            is_found: false,
            is_lost: false,
            unanswered: Vec::new(),
            received: Vec::new(),
        }
    }

    pub fn checks_crc(&self) -> bool {
        self.checks_crc
    }

    pub fn set_crc_check(&mut self, is_on: bool) {
        self.checks_crc = is_on;
    }

    pub fn baud(&self) -> Option<u32> {
        self.link.baud()
    }

    /// Returns whether the link can be opened again.
    pub fn note_loss(&mut self) -> bool {
        self.is_lost = self.link.can_reopen();
        self.is_lost
    }

    pub async fn reconnect(&mut self) -> Result<()> {
        if self.is_lost {
            self.link.reopen().await.map_err(|why| Error::LinkLost(why.to_string()))?;
            self.is_lost = false;
            self.is_found = false;
        }
        Ok(())
    }

    pub async fn get(&mut self, name: &str, limit: usize) -> Result<Bytes> {
        let request = Request::get(name)?;
        if name.eq_ignore_ascii_case(FILE_LIST) {
            return self.file_list(name, limit).await;
        }
        self.resynchronize(&request).await?;
        // A request for a file is safe to repeat, should it or its echo have been garbled.
        if !self.send(&request, self.timeout).await? {
            self.resynchronize(&request).await?;
            self.send_or_fail(&request).await?;
        }
        self.read_file(&request, name, limit).await
    }

    /// Stray bytes in the camera's line buffer spoil the first request, though not its echo.
    async fn file_list(&mut self, name: &str, limit: usize) -> Result<Bytes> {
        let request = Request::get(name)?;
        self.find_camera(&request).await?;
        match self.read_file(&request, name, limit).await {
            Err(Error::Timeout { .. } | Error::NoSuchFile { .. }) => {
                self.find_camera(&request).await?;
                self.read_file(&request, name, limit).await
            }
            file => file,
        }
    }

    pub async fn command(&mut self, request: &Request, expect: Expect) -> Result<Reply> {
        self.resynchronize(request).await?;
        self.send_or_fail(request).await?;
        let start = Instant::now();
        let mut has_text = false;
        let mut seen = 0;
        loop {
            has_text |= !self.received[seen..].trim_ascii().is_empty();
            seen = self.received.len();
            let is_mid_line = has_text && !matches!(self.received.last(), Some(b'\r' | b'\n'));
            let silence = match expect {
                _ if Reply::has_prompt(&self.received) => break,
                _ if is_mid_line => LONG_SILENCE,
                Expect::Answer if !has_text => self.timeout,
                Expect::Anything if !has_text => ANY_ANSWER.min(self.timeout),
                _ => QUIET,
            };
            let give_up = transfer_deadline(start, seen, self.timeout.max(LONG_SILENCE));
            if !self.receive(after(silence).min(give_up)).await? {
                if expect == Expect::Answer && !has_text {
                    return Err(Error::only_echoed(
                        format!("the answer to {request}"),
                        self.timeout,
                    ));
                }
                break;
            } else if self.received.len() > MAX_REPLY {
                return Err(Error::corrupt(request, WireError::TooLarge(MAX_REPLY)));
            }
        }
        self.unanswered.clear();
        Ok(Reply::parse(&self.received))
    }

    /// Makes sure that the next echo of `request` is its own, and that it is sent at the right rate.
    async fn resynchronize(&mut self, request: &Request) -> Result<()> {
        if !self.is_found || self.unanswered.contains(request) {
            match self.file_list(FILE_LIST, MAX_FILE).await {
                Ok(_) | Err(Error::Corrupt { .. } | Error::NoSuchFile { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Sends `request`, which must be harmless, at each rate until it is echoed.
    async fn find_camera(&mut self, request: &Request) -> Result<()> {
        let Some(present) = self.link.baud().filter(|_| !self.is_found) else {
            return self.send_or_fail(request).await;
        };
        let start = Instant::now();
        let earlier = self.link.earlier_baud();
        let earlier = earlier.filter(|rate| BAUD_RATES.contains(rate));
        let first = earlier.filter(|_| present == DEFAULT_BAUD).unwrap_or(present);
        let others = BAUD_RATES.iter().copied().filter(|&rate| rate != first);
        let short_wait = (self.timeout / 8).max(QUIET);
        let attempts = std::iter::once(first).chain(others).map(|rate| (rate, short_wait));
        for (rate, wait) in attempts.chain([(first, self.timeout)]) {
            // An adapter that lacks this rate cannot be talking to the camera at it.
            if self.link.try_baud(rate).await.map_err(lost)? && self.send(request, wait).await? {
                return Ok(());
            }
        }
        Err(Error::timeout("an echo at any baud rate", start.elapsed()))
    }

    async fn send_or_fail(&mut self, request: &Request) -> Result<()> {
        if self.send(request, self.timeout).await? {
            return Ok(());
        }
        self.is_found = false;
        Err(Error::timeout(format!("the echo of {request}"), self.timeout))
    }

    /// Sends a request, and reads to the end of its echo. `false` if none comes.
    async fn send(&mut self, request: &Request, wait: Duration) -> Result<bool> {
        let line = request.to_line();
        if !self.unanswered.contains(request) {
            self.unanswered.push(request.clone());
        }
        self.link.send(&line, after(self.timeout)).await.map_err(lost)?;
        let on_the_wire = wire_time(2 * line.len(), self.link.baud().unwrap_or(9600));
        let wait = wait.saturating_add(on_the_wire);
        let start = Instant::now();
        let mut deadline = after(wait);
        let mut stale = 0;
        self.received.clear();
        while self.receive(deadline).await? {
            if let Some(end) = request.end_of_echo(&self.received) {
                self.received.drain(..end);
                self.unanswered.retain(|unanswered| unanswered == request);
                return Ok(true);
            }
            // The rest of a file that nobody wants any more holds the echo up.
            let is_file = self.received.windows(2).any(|pair| pair == b"</");
            stale += self.received.drain(..self.received.len().saturating_sub(line.len())).len();
            if stale > MAX_FILE + FRAMING {
                return Err(Error::corrupt(request, WireError::TooLarge(MAX_FILE)));
            } else if is_file {
                deadline = deadline.max(transfer_deadline(start, stale, wait));
            }
        }
        Ok(false)
    }

    async fn read_file(&mut self, request: &Request, name: &str, limit: usize) -> Result<Bytes> {
        let start = Instant::now();
        loop {
            let transfer = read_transfer(request, &self.received, self.checks_crc);
            let length = self.received.len();
            if transfer != Transfer::NotBegun {
                self.unanswered.clear();
                // A part alone may be the late answer to a request at another rate.
                self.is_found |= transfer != Transfer::Unfinished;
            }
            let give_up = transfer_deadline(start, length, self.timeout);
            let (deadline, if_silent) = match transfer {
                Transfer::Whole(span) if span.len() <= limit => {
                    return Ok(Bytes::from(std::mem::take(&mut self.received)).slice(span));
                }
                Transfer::Whole(_) => return Err(Error::corrupt(name, WireError::TooLarge(limit))),
                _ if length > limit + FRAMING => {
                    return Err(Error::corrupt(name, WireError::TooLarge(limit)));
                }
                Transfer::NotBegun => (give_up, Error::only_echoed(name, self.timeout)),
                Transfer::Unfinished => (give_up, Error::corrupt(name, WireError::Cut(length))),
                Transfer::Doubtful(cause) => {
                    (after(LONG_SILENCE).min(give_up), Error::corrupt(name, cause))
                }
                Transfer::Words(words) => (
                    after(LONG_SILENCE).min(give_up),
                    Error::NoSuchFile { name: name.into(), words },
                ),
            };
            if !self.receive(deadline).await? {
                return Err(if_silent);
            }
        }
    }

    /// Reads what comes next. `false` if nothing does by `deadline`.
    async fn receive(&mut self, deadline: Instant) -> Result<bool> {
        self.link.receive(&mut self.received, deadline).await.map_err(lost)
    }
}
