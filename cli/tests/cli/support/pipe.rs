//! Reading a child's output with a deadline.

use std::io::{self, Read};
use std::time::{Duration, Instant};

use super::PATIENCE;
use super::system::{Pipe, wait_for_bytes};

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

impl<R: Pipe> Read for TimedPipe<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let rest = self.deadline.checked_duration_since(Instant::now());
        wait_for_bytes(&self.pipe, rest.ok_or(io::ErrorKind::TimedOut)?)?;
        self.pipe.read(buffer)
    }
}

#[test]
fn a_silent_pipe_times_out() {
    let (reader, _writer) = io::pipe().unwrap();
    let mut pipe = TimedPipe { pipe: reader, deadline: Instant::now() + Duration::from_millis(10) };
    assert_eq!(pipe.read(&mut [0]).unwrap_err().kind(), io::ErrorKind::TimedOut);
}
