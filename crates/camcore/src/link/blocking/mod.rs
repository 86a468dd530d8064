//! Links over a port whose calls block, and which a thread of its own polls.

mod worker;

use std::collections::VecDeque;
use std::io;
use std::pin::Pin;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::{mpsc, oneshot};

use self::worker::{Request, Worker};
use crate::link::{Stream, Transport, take_front};

/// How long dropping a link waits for its port to be closed, so that the next user finds it free.
const CLOSE_WAIT: Duration = Duration::from_millis(500);
/// The number of reads that may wait for the link to take them.
const MOST_PIECES: usize = 16 * 1024;
/// A write holds up the reads, and a port's buffer may be small.
const LARGEST_WRITE: usize = 256;

/// A frame grabber's port, or a COM port.
pub(super) trait BlockingPort {
    /// The rate at which it runs now.
    fn baud(&self) -> u32;

    /// A port that refuses the rate keeps its own.
    fn set_baud(&mut self, baud: u32);

    /// Writes some of the bytes, and returns their number, which is 0 if the port is full.
    fn write(&mut self, bytes: &mut [u8], time_limit: Duration) -> io::Result<usize>;

    /// Up to `most` of the bytes that have come. It waits a few milliseconds at most.
    fn read(&mut self, most: usize) -> io::Result<Vec<u8>>;
}

/// The link's end of the channels to a port's thread.
pub(super) struct PolledPort {
    /// This is dropped before `_thread`, which tells the thread to end.
    requests: Sender<Request>,
    _thread: Thread,
    received: mpsc::Receiver<io::Result<Vec<u8>>>,
    unread: VecDeque<u8>,
    writing: Option<oneshot::Receiver<()>>,
    baud: u32,
    baud_answer: Option<oneshot::Receiver<u32>>,
}

/// Waits for the thread when dropped, but not for a call that never returns.
struct Thread(Receiver<()>);

impl Drop for Thread {
    fn drop(&mut self) {
        self.0.recv_timeout(CLOSE_WAIT).ok();
    }
}

impl PolledPort {
    /// Hands `deliver` the link's end, and serves `port` on this thread until that is dropped.
    pub fn serve(port: impl BlockingPort, deliver: impl FnOnce(Self)) {
        let ((requests, inbox), (_running, ended)) = (channel(), channel());
        let (outbox, received) = mpsc::channel(MOST_PIECES);
        deliver(Self {
            requests,
            _thread: Thread(ended),
            received,
            unread: VecDeque::new(),
            writing: None,
            baud: port.baud(),
            baud_answer: None,
        });
        Worker { port, requests: inbox, received: outbox }.run();
    }

    /// Why the thread has ended.
    fn failure(&mut self) -> io::Error {
        loop {
            match self.received.try_recv() {
                Ok(Ok(bytes)) => self.unread.extend(bytes),
                Ok(Err(error)) => return error,
                Err(_) => return io::Error::other("the port is closed"),
            }
        }
    }
}

impl AsyncRead for PolledPort {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        // After `set_baud`, a refusal shows here.
        let _ = self.poll_baud(cx)?;
        if self.unread.is_empty() {
            self.unread =
                ready!(self.received.poll_recv(cx)).transpose()?.unwrap_or_default().into();
        }
        take_front(&mut self.unread, buf);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for PolledPort {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        if let Some(earlier) = &mut self.writing {
            ready!(Pin::new(earlier).poll(cx)).ok();
        }
        let (bytes, (done, writing)) =
            (&bytes[..bytes.len().min(LARGEST_WRITE)], oneshot::channel());
        self.writing = Some(writing);
        let sent = self.requests.send(Request::Write(bytes.into(), done));
        Poll::Ready(sent.map(|()| bytes.len()).map_err(|_| self.failure()))
    }

    /// As on a serial device, this does not wait for the bytes to leave.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

impl Transport for PolledPort {
    fn stream(&mut self) -> &mut dyn Stream {
        self
    }

    fn baud(&self) -> Option<u32> {
        Some(self.baud)
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        let (sender, answer) = oneshot::channel();
        // A thread that has ended shows in the answer.
        self.requests.send(Request::SetBaud(baud, sender)).ok();
        self.baud = baud;
        self.baud_answer = Some(answer);
        Ok(())
    }

    fn poll_baud(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if let Some(answer) = &mut self.baud_answer {
            let answer = ready!(Pin::new(answer).poll(cx));
            self.baud_answer = None;
            self.baud = answer.map_err(|_| self.failure())?;
        }
        Poll::Ready(Ok(()))
    }
}
