//! Reads and writes with a deadline, for cameras that answer one request at a time.

use std::io::{self, ErrorKind};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::Instant;

use super::Link;
use crate::deadline;

/// The room for one read.
const PIECE: usize = 4096;

impl Link {
    /// Writes a request, and fails with `TimedOut` if the port has not taken it `by` then.
    ///
    /// If a call ends with a request half written, the next one finishes that first: joined to
    /// another request, the half could be a command that nobody gave.
    pub async fn send(&mut self, request: &[u8], by: Instant) -> io::Result<()> {
        let write = async {
            self.finish_request().await?;
            let written = self.write(request).await?;
            self.unsent = request[written..].into();
            self.finish_request().await?;
            self.flush().await
        };
        let stuck = || io::Error::new(ErrorKind::TimedOut, "the port takes no more bytes");
        deadline::within(by, write).await.ok_or_else(stuck)?
    }

    async fn finish_request(&mut self) -> io::Result<()> {
        while !self.unsent.is_empty() {
            match self.write(&self.unsent.clone()).await? {
                0 => return Err(ErrorKind::WriteZero.into()),
                written => drop(self.unsent.drain(..written)),
            }
        }
        Ok(())
    }

    /// Appends the next bytes, or returns `false` if none have come `by` then. Cancel-safe.
    ///
    /// The end of the stream is an error, since a camera's line has none.
    pub async fn receive(&mut self, bytes: &mut Vec<u8>, by: Instant) -> io::Result<bool> {
        deadline::within(by, self.append(bytes)).await.unwrap_or(Ok(false))
    }

    /// As [`receive`](Self::receive), without waiting. Even a timer of no length would cost each
    /// request a millisecond.
    pub async fn receive_arrived(&mut self, bytes: &mut Vec<u8>) -> io::Result<bool> {
        deadline::if_ready(self.append(bytes)).await.unwrap_or(Ok(false))
    }

    async fn append(&mut self, bytes: &mut Vec<u8>) -> io::Result<bool> {
        bytes.reserve(PIECE);
        match self.read_buf(bytes).await? {
            0 => Err(io::Error::new(ErrorKind::UnexpectedEof, "the other end closed it")),
            _ => Ok(true),
        }
    }

    /// Reads and drops bytes until none has come for `quiet`, and returns their number.
    ///
    /// Fails with `TimedOut` if they still come after `limit`.
    pub async fn discard_until_quiet(
        &mut self,
        quiet: Duration,
        limit: Duration,
    ) -> io::Result<usize> {
        let (mut discarded, mut bytes) = (0, Vec::new());
        let (mut waited, mut last) = (Duration::ZERO, Instant::now());
        while self.receive(&mut bytes, deadline::after(quiet)).await? {
            discarded += bytes.drain(..).len();
            // A wait longer than `quiet` means that the host itself was paused.
            waited += std::mem::replace(&mut last, Instant::now()).elapsed().min(quiet);
            if waited > limit {
                return Err(io::Error::new(ErrorKind::TimedOut, "the line does not fall quiet"));
            }
        }
        Ok(discarded)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[tokio::test(start_paused = true)]
    async fn half_a_request_is_finished_and_an_unbegun_one_forgotten() {
        let (near, mut far) = tokio::io::duplex(4);
        let mut link = Link::from_stream(near);
        for request in [b"LR=5000\r", b"SA=1000\r"] {
            let stuck = link.send(request, deadline::after(SECOND)).await.unwrap_err();
            assert_eq!(stuck.kind(), ErrorKind::TimedOut);
        }
        let mut heard = [0; 12];
        let (sent, _) =
            tokio::join!(link.send(b"TR?\r", deadline::after(SECOND)), far.read_exact(&mut heard));
        sent.unwrap();
        assert_eq!(&heard, b"LR=5000\rTR?\r");
    }

    #[tokio::test]
    async fn bytes_that_wait_in_a_socket_are_seen_at_once() {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let mut link = Link::tcp(&address, None, 60 * SECOND).await.unwrap();
        let (mut far, mut bytes) = (listener.accept().unwrap().0, Vec::new());
        io::Write::write_all(&mut far, b"a").unwrap();
        assert!(link.receive_arrived(&mut bytes).await.unwrap());
        io::Write::write_all(&mut far, b"b").unwrap();
        assert!(link.receive(&mut bytes, Instant::now() - SECOND).await.unwrap());
        assert_eq!(bytes, b"ab");
    }

    #[tokio::test(start_paused = true)]
    async fn silence_is_no_error_and_the_end_is_one() {
        let (near, mut far) = tokio::io::duplex(4);
        let (mut link, mut bytes) = (Link::from_stream(near), b"a".to_vec());
        assert!(!link.receive_arrived(&mut bytes).await.unwrap());
        assert!(!link.receive(&mut bytes, deadline::after(SECOND)).await.unwrap());
        far.write_all(b"b").await.unwrap();
        assert!(link.receive_arrived(&mut bytes).await.unwrap());
        assert_eq!(bytes, b"ab");
        drop(far);
        let end = link.receive(&mut bytes, deadline::after(SECOND)).await.unwrap_err();
        assert_eq!(end.kind(), ErrorKind::UnexpectedEof);
    }
}
