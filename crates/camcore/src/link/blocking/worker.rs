//! The thread that owns a port, and makes all calls on it.

use std::io;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, oneshot};

use super::BlockingPort;
use crate::deadline::wire_time;

/// The time that a write gets, beyond its time on the wire.
const WRITE_MARGIN: Duration = Duration::from_secs(1);
/// The pause between two polls of a silent port grows from the first of these to the second.
const PAUSES: (Duration, Duration) = (Duration::from_micros(100), Duration::from_millis(10));
/// On Windows, a shorter pause between polls is slept, which delays a request by as much.
const LONGEST_SLEEP: Duration = Duration::from_millis(2);
const LARGEST_READ: usize = 4096;

pub(super) enum Request {
    /// The sender is dropped when the bytes are written.
    Write(Vec<u8>, oneshot::Sender<()>),
    /// The answer is the port's rate afterwards.
    SetBaud(u32, oneshot::Sender<u32>),
}

pub(super) struct Worker<P> {
    pub port: P,
    pub requests: Receiver<Request>,
    pub received: mpsc::Sender<io::Result<Vec<u8>>>,
}

impl<P: BlockingPort> Worker<P> {
    /// Serves until the link is dropped or a call fails.
    pub fn run(mut self) {
        if let Err(error) = self.serve() {
            self.received.try_send(Err(error)).ok();
        }
    }

    fn serve(&mut self) -> io::Result<()> {
        let (mut pause, mut last_traffic) = (Duration::ZERO, Instant::now());
        loop {
            match self.next_request(pause) {
                Ok(Request::Write(mut bytes, _done)) => self.write(&mut bytes)?,
                Ok(Request::SetBaud(baud, answer)) => {
                    self.port.set_baud(baud);
                    answer.send(self.port.baud()).ok();
                }
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {
                    if !self.read()? {
                        pause = (last_traffic.elapsed() / 16).clamp(PAUSES.0, PAUSES.1);
                        continue;
                    }
                }
            }
            pause = Duration::ZERO;
            last_traffic = Instant::now();
        }
    }

    fn next_request(&self, pause: Duration) -> Result<Request, RecvTimeoutError> {
        // Windows rounds a timeout up to its timer tick of 16 ms, but not a sleep.
        if cfg!(windows) && pause < LONGEST_SLEEP {
            std::thread::sleep(pause);
            return self.requests.recv_timeout(Duration::ZERO);
        }
        self.requests.recv_timeout(pause)
    }

    fn write(&mut self, mut bytes: &mut [u8]) -> io::Result<()> {
        let allowed = wire_time(bytes.len(), self.port.baud()) + WRITE_MARGIN;
        let mut last_progress = Instant::now();
        while !bytes.is_empty() {
            match self.port.write(bytes, allowed)? {
                0 if last_progress.elapsed() < allowed => std::thread::sleep(PAUSES.1),
                0 => return Err(io::Error::other("the port takes no more bytes")),
                count => {
                    bytes = &mut bytes[count..];
                    last_progress = Instant::now();
                }
            }
        }
        Ok(())
    }

    /// Passes on what has come, and returns whether there was any.
    fn read(&mut self) -> io::Result<bool> {
        // While nobody reads, the bytes stay with the port. One place is kept for an error.
        if self.received.capacity() < 2 {
            return Ok(false);
        }
        let bytes = self.port.read(LARGEST_READ)?;
        Ok(!bytes.is_empty() && self.received.try_send(Ok(bytes)).is_ok())
    }
}
