//! The TCP connection to a terminal server.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, ReadBuf};
use tokio::net::tcp::OwnedReadHalf;

use crate::link::{OpenError, Stream, tcp};

/// Connects to `host:port`.
pub async fn connect(server: &str, timeout: Duration) -> Result<impl Stream + use<>, OpenError> {
    let (reader, writer) =
        tcp::connect(server.trim_end_matches('/'), None, timeout).await?.into_split();
    Ok(tokio::io::join(QuickAck(reader), writer))
}

/// Acknowledges each piece at once. A server such as ser2net holds the rest of a reply back until
/// then, and Linux's usual delay would add 40 ms to each line of an image.
struct QuickAck(OwnedReadHalf);

impl AsyncRead for QuickAck {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        ready!(Pin::new(&mut self.0).poll_read(cx, buf))?;
        // The option does not last, and without it the link is only slower.
        #[cfg(target_os = "linux")]
        self.0.as_ref().set_quickack(true).ok();
        Poll::Ready(Ok(()))
    }
}
