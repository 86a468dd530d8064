//! Lines of text over the link, without the camera's echo.

use std::future::poll_fn;
use std::io::ErrorKind;
use std::pin::Pin;
use std::task::Poll;
use std::time::Duration;

use camcore::deadline;
use camcore::link::Link;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt, ReadBuf};
use tokio::time::{Instant, timeout_at};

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
    /// What a cancelled call left. Half a line would join the next, and might form a command.
    unsent: Vec<u8>,
    /// The last request, until its echo has come.
    echo: Option<String>,
    /// The number of bytes since the last request.
    pub heard: usize,
    /// The number of `NN=…` replies so far, also those that were dropped.
    pub values_heard: u64,
}

impl Line {
    pub fn new(link: Link) -> Self {
        let (lines, unsent) = (Lines::default(), Vec::new());
        Self { link, lines, unsent, echo: None, heard: 0, values_heard: 0 }
    }

    pub fn set_baud(&mut self, baud: u32) -> Result<()> {
        if self.link.baud() != Some(baud) {
            self.link.set_baud(baud).map_err(lost)?;
            self.lines.clear();
        }
        Ok(())
    }

    pub async fn send(&mut self, request: &str, by: Instant) -> Result<()> {
        tracing::debug!("> {}", excerpt(request));
        self.unsent.extend(request.bytes().chain(LINE_END.bytes()));
        self.echo = Some(request.trim_end().into());
        self.heard = 0;
        let write = async {
            while !self.unsent.is_empty() {
                match self.link.write(&self.unsent).await? {
                    0 => return Err(ErrorKind::WriteZero.into()),
                    count => drop(self.unsent.drain(..count)),
                }
            }
            self.link.flush().await
        };
        let stuck = |_| Error::LinkLost("the port takes no more bytes".into());
        timeout_at(by, write).await.map_err(stuck)?.map_err(lost)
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
        let mut buffer = [0; 1024];
        let mut buffer = ReadBuf::new(&mut buffer);
        let read = poll_fn(|cx| Poll::Ready(Pin::new(&mut self.link).poll_read(cx, &mut buffer)));
        if let Poll::Ready(read) = read.await {
            read.map_err(lost)?;
            self.lines.push(buffer.filled());
        }
        while self.pop().is_some() {}
        Ok(())
    }

    async fn fill(&mut self, by: Instant) -> Result<bool> {
        let past = |what, limit| Error::Corrupt(format!("{what} is longer than {limit} bytes"));
        if self.lines.pending() > MAX_LINE {
            self.lines.clear();
            return Err(past("a line", MAX_LINE));
        }
        if self.heard > MAX_ANSWER {
            return Err(past("an answer", MAX_ANSWER));
        }
        let mut buffer = [0; 1024];
        let Ok(read) = timeout_at(by, self.link.read(&mut buffer)).await else { return Ok(false) };
        match read.map_err(lost)? {
            0 => Err(Error::LinkLost("the other end closed it".into())),
            count => {
                self.heard += count;
                self.lines.push(&buffer[..count]);
                Ok(true)
            }
        }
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
            self.values_heard += u64::from(matches!(Reply::parse(reply), Reply::Value { .. }));
            return Some(reply.into());
        }
    }
}
