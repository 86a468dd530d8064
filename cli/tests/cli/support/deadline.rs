//! Waits that fail, so that a regression cannot hang the tests.

use std::io::{self, Read};
use std::net::TcpStream;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

/// The longest that a test waits for anything. It is ample on a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(120);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Polls until `condition` holds.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(Instant::now() < deadline, "timed out waiting until {what}");
        std::thread::sleep(POLL_INTERVAL);
    }
}

/// A connection whose reads and writes time out.
pub fn connect(address: &str) -> TcpStream {
    let stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.set_write_timeout(Some(PATIENCE)).unwrap();
    stream
}

/// A pipe whose reads fail once its deadline has passed, even if bytes keep coming.
pub struct TimedPipe<R> {
    pipe: R,
    deadline: Instant,
}

impl<R> TimedPipe<R> {
    pub fn new(pipe: R) -> Self {
        Self { pipe, deadline: Instant::now() + PATIENCE }
    }

    pub fn renew_deadline(&mut self) {
        self.deadline = Instant::now() + PATIENCE;
    }
}

impl<R: Read + AsFd> Read for TimedPipe<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let rest = self.deadline.checked_duration_since(Instant::now());
        let rest = Timespec::try_from(rest.ok_or(io::ErrorKind::TimedOut)?).unwrap();
        match poll(&mut [PollFd::new(&self.pipe, PollFlags::IN)], Some(&rest))? {
            0 => Err(io::ErrorKind::TimedOut.into()),
            _ => self.pipe.read(buffer),
        }
    }
}

#[test]
fn a_silent_pipe_times_out() {
    let (reader, _writer) = io::pipe().unwrap();
    let mut pipe = TimedPipe { pipe: reader, deadline: Instant::now() + POLL_INTERVAL };
    assert_eq!(pipe.read(&mut [0]).unwrap_err().kind(), io::ErrorKind::TimedOut);
}
