//! Lines of text over the link, without the camera's echo.

use std::time::Duration;

use camcore::deadline;
use camcore::link::Link;
use tokio::time::Instant;

use crate::error::{excerpt, lost};
use crate::wire::{LINE_END, Lines, MAX_LINE, Reply};
use crate::{Error, Result};

/// The most that may answer one request. `HP?` is the longest answer.
const MAX_ANSWER: usize = 64 * 1024;

/// Every call may be cancelled.
#[derive(Debug)]
pub(super) struct Line {
    pub link: Link,
    lines: Lines,
    /// The last request, until its echo has come.
    echo: Option<String>,
    /// The number of bytes since the last request.
    pub bytes_received: usize,
    /// The time spent waiting for bytes since the last request. No wait counts past its deadline,
    /// so unlike the clock this does not run on while the host is paused or busy.
    pub waited: Duration,
    /// The number of `NN=…` replies so far, also those that were dropped.
    pub values_received: u64,
}

impl Line {
    pub fn new(link: Link) -> Self {
        Self {
            link,
            lines: Lines::default(),
            echo: None,
            bytes_received: 0,
            waited: Duration::ZERO,
            values_received: 0,
        }
    }

    /// Returns whether the link took the rate.
    pub async fn try_baud(&mut self, baud: u32) -> Result<bool> {
        if self.link.baud() != Some(baud) {
            self.lines.clear();
        }
        self.link.try_baud(baud).await.map_err(lost)
    }

    pub async fn send(&mut self, request: &str, timeout: Duration) -> Result<()> {
        tracing::debug!("> {}", excerpt(request));
        self.echo = Some(request.trim_end().into());
        self.bytes_received = 0;
        self.waited = Duration::ZERO;
        let by = deadline::after(timeout);
        self.link.send(format!("{request}{LINE_END}").as_bytes(), by).await.map_err(lost)
    }

    /// The next line, or `None` if it is not whole in time.
    pub async fn receive(&mut self, by: Instant) -> Result<Option<String>> {
        loop {
            if let Some(line) = self.pop() {
                return Ok(Some(line));
            }
            if !self.fill(by).await? {
                return Ok(None);
            }
        }
    }

    /// The next line, or `None` once no byte has come for `quiet`.
    pub async fn receive_unless_quiet(&mut self, quiet: Duration) -> Result<Option<String>> {
        loop {
            if let Some(line) = self.pop() {
                return Ok(Some(line));
            }
            if !self.fill(deadline::after(quiet)).await? {
                self.lines.push(LINE_END.as_bytes());
                return Ok(self.pop());
            }
        }
    }

    /// Drops the lines that have arrived unasked, without waiting.
    pub async fn drop_arrived(&mut self) -> Result<()> {
        let mut bytes = Vec::new();
        self.link.receive_arrived(&mut bytes).await.map_err(lost)?;
        self.lines.push(&bytes);
        while self.pop().is_some() {}
        Ok(())
    }

    async fn fill(&mut self, by: Instant) -> Result<bool> {
        let too_long = |what, limit| Error::Corrupt(format!("{what} is longer than {limit} bytes"));
        if self.lines.pending() > MAX_LINE {
            self.lines.clear();
            return Err(too_long("a line", MAX_LINE));
        }
        if self.bytes_received > MAX_ANSWER {
            return Err(too_long("an answer", MAX_ANSWER));
        }
        let mut bytes = Vec::new();
        let start = Instant::now();
        let has_arrived = self.link.receive(&mut bytes, by).await.map_err(lost)?;
        self.waited += Instant::now().min(by).saturating_duration_since(start);
        self.bytes_received += bytes.len();
        self.lines.push(&bytes);
        Ok(has_arrived)
    }

    fn pop(&mut self) -> Option<String> {
        loop {
            let line = self.lines.pop()?;
            tracing::debug!("< {:?}", excerpt(&line));
            let reply = match self.echo.as_ref().and_then(|echo| line.strip_prefix(echo)) {
                Some("") => {
                    self.echo = None;
                    continue;
                }
                // An echo without its line end.
                Some(reply) if Reply::parse(reply) != Reply::Other => reply,
                _ => &line,
            };
            self.values_received += u64::from(matches!(Reply::parse(reply), Reply::Value { .. }));
            return Some(reply.into());
        }
    }
}
