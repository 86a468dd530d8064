//! A frame grabber's open port, with the quirks of the makers' libraries evened out.

use std::io;
use std::time::Duration;

use super::library::Port;
use crate::link::blocking::BlockingPort;

/// The rate at which a port opens.
const FIRST_BAUD: u32 = 9600;
/// The rates in the order of their flags, from the lowest bit.
const BAUD_RATES: [u32; 8] = [9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600];
const TIMEOUT: i32 = -10004;
/// No call cancels a read, so a request may have to wait for as many milliseconds.
const READ_MILLIS: u32 = 2;

pub(super) struct Grabber {
    port: Port,
    baud: u32,
}

impl Grabber {
    /// Sets a port that was just opened to `baud`, if it takes that.
    pub fn new(port: Port, baud: u32) -> Self {
        let mut grabber = Self { port, baud: FIRST_BAUD };
        grabber.set_baud(baud);
        grabber
    }
}

impl BlockingPort for Grabber {
    fn baud(&self) -> u32 {
        self.baud
    }

    /// A library may claim rates that it then refuses, so only this call's result counts.
    fn set_baud(&mut self, baud: u32) {
        let flag = BAUD_RATES.iter().position(|&rate| rate == baud).map(|bit| 1 << bit);
        if flag.and_then(|flag| self.port.set_baud(flag)) == Some(Ok(())) {
            self.baud = baud;
        }
    }

    fn write(&mut self, bytes: &mut [u8], time_limit: Duration) -> io::Result<usize> {
        let written = self.port.write(bytes, time_limit.as_millis() as u32);
        written.map_err(|code| failure("clSerialWrite", code))
    }

    fn read(&mut self, most: usize) -> io::Result<Vec<u8>> {
        // A read is all or nothing, so it asks for what is known to be there, or for one byte.
        let count = self.port.available().and_then(Result::ok).unwrap_or(1).min(most);
        let mut bytes = vec![0; count];
        if count > 0 {
            match self.port.read(&mut bytes, READ_MILLIS) {
                Ok(count) => bytes.truncate(count),
                Err(TIMEOUT) => bytes.clear(),
                Err(code) => return Err(failure("clSerialRead", code)),
            }
        }
        Ok(bytes)
    }
}

pub(super) fn failure(call: &str, code: i32) -> io::Error {
    io::Error::other(format!("the frame grabber's {call} failed with error {code}"))
}
