//! The thread that owns a frame grabber's port, and makes all calls on it.

use std::io;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, oneshot};

use super::library::Port;
use crate::deadline::wire_time;

/// The rate at which a port opens.
pub(super) const FIRST_BAUD: u32 = 9600;
/// The rates in the order of their flags, from the lowest bit.
const BAUD_RATES: [u32; 8] = [9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600];
const TIMEOUT: i32 = -10004;

/// No call cancels a read, so a request may have to wait for as many milliseconds.
const READ_MILLIS: u32 = 2;
/// The time that a write gets, beyond its time on the wire.
const WRITE_MARGIN: Duration = Duration::from_secs(1);
/// The pause between two polls of a silent port grows from the first of these to the second.
const PAUSES: (Duration, Duration) = (Duration::from_micros(100), Duration::from_millis(10));
const LARGEST_READ: usize = 4096;

pub(super) enum Request {
    /// The sender is dropped when the bytes are written.
    Write(Vec<u8>, oneshot::Sender<()>),
    /// The answer is the port's rate afterwards.
    SetBaud(u32, oneshot::Sender<u32>),
}

pub(super) struct Worker {
    pub port: Port,
    pub baud: u32,
    pub requests: Receiver<Request>,
    pub received: mpsc::Sender<io::Result<Vec<u8>>>,
}

impl Worker {
    /// Serves until the link is dropped or a call fails.
    pub fn run(mut self) {
        if let Err(error) = self.serve() {
            self.received.try_send(Err(error)).ok();
        }
    }

    fn serve(&mut self) -> io::Result<()> {
        let (mut pause, mut last_traffic) = (Duration::ZERO, Instant::now());
        loop {
            match self.requests.recv_timeout(pause) {
                Ok(Request::Write(mut bytes, _done)) => self.write(&mut bytes)?,
                Ok(Request::SetBaud(baud, answer)) => {
                    self.set_baud(baud);
                    answer.send(self.baud).ok();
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

    /// A library may claim rates that it then refuses, so only this call's result counts.
    pub fn set_baud(&mut self, baud: u32) {
        let flag = BAUD_RATES.iter().position(|&rate| rate == baud).map(|bit| 1 << bit);
        if flag.and_then(|flag| self.port.set_baud(flag)) == Some(Ok(())) {
            self.baud = baud;
        }
    }

    fn write(&self, mut bytes: &mut [u8]) -> io::Result<()> {
        let allowed = wire_time(bytes.len(), self.baud) + WRITE_MARGIN;
        let mut last_progress = Instant::now();
        while !bytes.is_empty() {
            match self.port.write(bytes, allowed.as_millis() as u32) {
                Ok(0) if last_progress.elapsed() < allowed => std::thread::sleep(PAUSES.1),
                Ok(0) => return Err(failure("clSerialWrite", TIMEOUT)),
                Ok(count) => {
                    bytes = &mut bytes[count..];
                    last_progress = Instant::now();
                }
                Err(code) => return Err(failure("clSerialWrite", code)),
            }
        }
        Ok(())
    }

    /// Passes on what has come, and returns whether there was any.
    fn read(&self) -> io::Result<bool> {
        // A read is all or nothing, so it asks for what is known to be there, or for one byte.
        let count = self.port.available().and_then(Result::ok).unwrap_or(1).min(LARGEST_READ);
        // While nobody reads, the bytes stay with the grabber. One place is kept for an error.
        if count == 0 || self.received.capacity() < 2 {
            return Ok(false);
        }
        let mut bytes = vec![0; count];
        match self.port.read(&mut bytes, READ_MILLIS) {
            Ok(0) | Err(TIMEOUT) => Ok(false),
            Ok(count) => {
                bytes.truncate(count);
                Ok(self.received.try_send(Ok(bytes)).is_ok())
            }
            Err(code) => Err(failure("clSerialRead", code)),
        }
    }
}

pub(super) fn failure(call: &str, code: i32) -> io::Error {
    io::Error::other(format!("the frame grabber's {call} failed with error {code}"))
}
