//! A connection to a terminal server, which may turn out to be raw or to speak Telnet.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Sleep, sleep};

use super::session::Session;
use super::wire::{self, IAC};
use crate::deadline::{self, ADAPTER_GAP};
use crate::link::{Stream, Transport, take_front, trace};

/// How long after connecting a write of 0xFF waits to learn whether it has to be doubled.
const LATEST_GREETING: Duration = Duration::from_millis(500);
/// Bytes that begin like a greeting and then pause for this long are the camera's data.
const GREETING_GAP: Duration = ADAPTER_GAP.saturating_mul(3);
/// The most bytes that are buffered in either direction while the server stalls.
const MOST_BUFFERED: usize = 1024 * 1024;
/// The room for one read or write.
const PIECE: usize = 4096;

enum Mode {
    /// All that has come may be the start of a greeting with so many negotiations.
    Undecided {
        held: Vec<u8>,
        negotiations: usize,
        timer: Pin<Box<Sleep>>,
    },
    Raw,
    Telnet,
}

pub(super) struct Connection {
    socket: Box<dyn Stream>,
    mode: Mode,
    pub session: Session,
}

impl Connection {
    pub fn undecided(socket: Box<dyn Stream>) -> Self {
        let timer = Box::pin(sleep(LATEST_GREETING));
        let mode = Mode::Undecided { held: Vec::new(), negotiations: 1, timer };
        Self { socket, mode, session: Session::new() }
    }

    pub fn telnet(socket: Box<dyn Stream>) -> Self {
        let mut session = Session::new();
        session.ask_for_binary();
        Self { socket, mode: Mode::Telnet, session }
    }

    pub fn is_decided(&self) -> bool {
        !matches!(self.mode, Mode::Undecided { .. })
    }

    fn decide(&mut self, is_telnet: bool) {
        let mode = if is_telnet { Mode::Telnet } else { Mode::Raw };
        let Mode::Undecided { held, .. } = std::mem::replace(&mut self.mode, mode) else { return };
        if is_telnet {
            tracing::debug!(target: trace::TARGET, "the server speaks Telnet");
            self.session.receive(&held);
            self.session.ask_for_binary();
        } else {
            self.session.data.extend(held);
        }
    }

    /// Reads and answers the server until `is_done`. The camera's bytes are kept meanwhile.
    pub fn poll_until(
        &mut self,
        cx: &mut Context<'_>,
        is_done: impl Fn(&Self) -> bool,
    ) -> Poll<io::Result<()>> {
        loop {
            // Bytes that came before the connection broke are still delivered.
            let written = self.poll_outgoing(cx);
            if is_done(self) {
                return Poll::Ready(Ok(()));
            }
            if let Poll::Ready(Err(_)) = written {
                self.session.outgoing.clear();
            }
            if self.session.data.len().max(self.session.outgoing.len()) > MOST_BUFFERED {
                return Poll::Ready(Err(io::Error::other("the server floods the connection")));
            }
            ready!(self.poll_incoming(cx))?;
        }
    }

    fn poll_incoming(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut room = [0; PIECE];
        let mut piece = ReadBuf::new(&mut room);
        let read = Pin::new(&mut self.socket).poll_read(cx, &mut piece)?;
        match (&mut self.mode, piece.filled()) {
            (Mode::Undecided { held, timer, .. }, []) if !held.is_empty() => {
                if read.is_pending() {
                    ready!(timer.as_mut().poll(cx));
                }
                self.decide(false);
            }
            (_, []) => {
                let end = io::Error::new(io::ErrorKind::UnexpectedEof, "the other end closed it");
                return read.map(|()| Err(end));
            }
            (Mode::Undecided { held, negotiations, timer }, bytes) => {
                held.extend(bytes);
                match wire::is_greeting(held, *negotiations) {
                    Some(is_telnet) => self.decide(is_telnet),
                    None => timer.as_mut().reset(deadline::after(GREETING_GAP)),
                }
            }
            (Mode::Raw, bytes) => self.session.data.extend(bytes),
            (Mode::Telnet, bytes) => self.session.receive(bytes),
        }
        Poll::Ready(Ok(()))
    }

    fn poll_outgoing(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.session.outgoing.is_empty() {
            match ready!(Pin::new(&mut self.socket).poll_write(cx, &self.session.outgoing))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => drop(self.session.outgoing.drain(..written)),
            }
        }
        Poll::Ready(Ok(()))
    }

    /// Finishes any negotiation on which the encoding of `data` depends.
    fn poll_ready_for(&mut self, cx: &mut Context<'_>, data: &[u8]) -> Poll<io::Result<()>> {
        // A connection that has ended shows in the write or in the next read.
        let has_ended = self.poll_until(cx, Self::is_decided).is_ready();
        if let Mode::Undecided { held, negotiations, timer } = &mut self.mode {
            if data.contains(&IAC) {
                if !has_ended {
                    ready!(timer.as_mut().poll(cx));
                }
                self.decide(false);
            } else if held.is_empty() {
                // What comes now is likelier to be the camera's reply, so it needs more proof.
                *negotiations = 2;
            }
        }
        self.poll_outgoing(cx)
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        match ready!(self.poll_until(cx, |it| !it.session.data.is_empty())) {
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Poll::Ready(Err(error)),
            _ => {
                take_front(&mut self.session.data, buf);
                Poll::Ready(Ok(()))
            }
        }
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        data: &[u8],
    ) -> Poll<io::Result<usize>> {
        ready!(self.poll_ready_for(cx, data))?;
        if !matches!(self.mode, Mode::Telnet) {
            return Pin::new(&mut self.socket).poll_write(cx, data);
        }
        let data = &data[..data.len().min(PIECE)];
        self.session.send(data);
        // What the socket does not take now goes with the next flush, read or write.
        let _ = self.poll_outgoing(cx)?;
        Poll::Ready(Ok(data.len()))
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.poll_outgoing(cx))?;
        Pin::new(&mut self.socket).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.poll_outgoing(cx))?;
        Pin::new(&mut self.socket).poll_shutdown(cx)
    }
}

impl Transport for Connection {
    fn stream(&mut self) -> &mut dyn Stream {
        self
    }

    fn baud(&self) -> Option<u32> {
        self.session.baud()
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.session.set_baud(baud);
        Ok(())
    }

    fn poll_baud(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_until(cx, |it| it.session.asked_bauds.is_empty())
    }
}
