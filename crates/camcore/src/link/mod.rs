//! The byte link to a camera.

mod baud;
#[cfg(any(feature = "clser", all(feature = "serial", windows)))]
mod blocking;
#[cfg(feature = "clser")]
pub mod clser;
#[cfg(feature = "serial")]
mod device;
#[cfg(feature = "serial")]
mod serial;
mod tcp;
#[cfg(feature = "serial")]
pub(crate) mod telnet;
mod timed;
pub mod trace;

use std::collections::BTreeSet;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::{Classified, FailureClass};

/// Why a link could not be opened.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// The address does not have the form that this camera needs.
    #[error("bad address: {0}")]
    BadAddress(String),
    /// Nothing answers at the address.
    #[error("cannot connect: {0}")]
    Unreachable(String),
    /// Another program holds the serial port. It was not disturbed.
    #[error("the port is in use by another program")]
    Busy,
}

impl Classified for OpenError {
    fn class(&self) -> FailureClass {
        match self {
            Self::BadAddress(_) => FailureClass::Invalid,
            Self::Unreachable(_) | Self::Busy => FailureClass::Unreachable,
        }
    }
}

pub(crate) trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<S: AsyncRead + AsyncWrite + Unpin + Send> Stream for S {}

/// One kind of link: its bytes, and its baud rate if it has one.
pub(crate) trait Transport: Send {
    fn stream(&mut self) -> &mut dyn Stream;

    fn baud(&self) -> Option<u32> {
        None
    }

    /// Called only if there is a rate.
    fn set_baud(&mut self, _: u32) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Waits for the answer to each `set_baud`, where that comes later. `baud` is then the truth.
    fn poll_baud(&mut self, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    /// Whether `flush` and `shutdown` would block the thread, and so must not be called.
    fn blocks_to_drain(&self) -> bool {
        false
    }
}

impl<S: AsyncRead + AsyncWrite + Send> Transport for Pin<Box<S>> {
    fn stream(&mut self) -> &mut dyn Stream {
        self
    }
}

/// A byte stream to a camera. All that crosses it is reported to [`trace`].
///
/// On a serial device, `flush` does not wait for the bytes to leave, because that would block the
/// thread: allow for [`wire_time`](crate::deadline::wire_time) in the deadline.
pub struct Link {
    transport: Box<dyn Transport>,
    /// The address of a serial line and its first rate, to open it again.
    #[cfg(feature = "serial")]
    origin: Option<(String, u32)>,
    /// The time allowed for opening the line, and for the answer to a change of rate.
    timeout: Duration,
    is_remote: bool,
    /// The rates at which the line has run.
    proven_bauds: BTreeSet<u32>,
    earlier_baud: Option<u32>,
    /// The rest of a request that is half written.
    unsent: Vec<u8>,
}

impl Link {
    /// A link over any stream. It has no baud rate to change.
    pub fn from_stream(stream: impl AsyncRead + AsyncWrite + Send + 'static) -> Self {
        Self::new(Box::pin(stream))
    }

    pub(crate) fn new(transport: impl Transport + 'static) -> Self {
        Self {
            transport: Box::new(transport),
            #[cfg(feature = "serial")]
            origin: None,
            timeout: Duration::ZERO,
            is_remote: false,
            proven_bauds: BTreeSet::new(),
            earlier_baud: None,
            unsent: Vec::new(),
        }
    }

    /// Whether a terminal server's network lies in between, which adds to the time of each reply.
    pub fn is_remote(&self) -> bool {
        self.is_remote
    }
}

/// Moves as many bytes from the front of `queue` as `buf` has room for.
#[cfg(feature = "serial")]
fn take_front(queue: &mut std::collections::VecDeque<u8>, buf: &mut ReadBuf<'_>) {
    let count = queue.as_slices().0.len().min(buf.remaining());
    buf.put_slice(&queue.as_slices().0[..count]);
    queue.drain(..count);
}

impl std::fmt::Debug for Link {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Link").field("baud", &self.baud()).finish_non_exhaustive()
    }
}

impl AsyncRead for Link {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buf.filled().len();
        ready!(Pin::new(self.transport.stream()).poll_read(cx, buf))?;
        trace::received(&buf.filled()[before..]);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Link {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = ready!(Pin::new(self.transport.stream()).poll_write(cx, buf))?;
        trace::sent(&buf[..written]);
        Poll::Ready(Ok(written))
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.transport.blocks_to_drain() {
            return Poll::Ready(Ok(()));
        }
        Pin::new(self.transport.stream()).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.transport.blocks_to_drain() {
            return Poll::Ready(Ok(()));
        }
        Pin::new(self.transport.stream()).poll_shutdown(cx)
    }
}
