//! A serial line in memory.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, DuplexStream, ReadBuf};

use crate::link::{Link, Transport};

/// The camera's stream, the host's rate as it changes, and the host's link.
pub(super) fn pair(baud: u32) -> (DuplexStream, Arc<AtomicU32>, Link) {
    let (near, far) = tokio::io::duplex(64 * 1024);
    let host_baud = Arc::new(AtomicU32::new(baud));
    let mut link = Link::new(HostEnd { stream: near, baud: host_baud.clone() });
    link.baud = Some(baud);
    (far, host_baud, link)
}

struct HostEnd {
    stream: DuplexStream,
    baud: Arc<AtomicU32>,
}

impl Transport for HostEnd {
    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.baud.store(baud, Ordering::Relaxed);
        Ok(())
    }
}

impl AsyncRead for HostEnd {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buf)
    }
}

impl AsyncWrite for HostEnd {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(cx, buf)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
