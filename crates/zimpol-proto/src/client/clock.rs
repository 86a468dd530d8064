//! Places each exposure on the host's clock, since the camera's own has no zone.

use std::time::{Duration, SystemTime};

#[derive(Debug)]
pub(super) struct FrameClock {
    previous_start: SystemTime,
    previous_arrival: SystemTime,
    /// When the camera said `busy` for the coming frame.
    pub announced: Option<SystemTime>,
    /// When its first bytes came.
    pub arrival: Option<SystemTime>,
}

impl FrameClock {
    pub fn new() -> Self {
        let now = SystemTime::now();
        Self { previous_start: now, previous_arrival: now, announced: None, arrival: None }
    }

    /// The exposure began no later than `busy` arrived, and no later than its own length before
    /// the image did. The earlier of the two is the better guess.
    pub fn start_of_exposure(&mut self, exposure: Duration) -> SystemTime {
        let arrival = self.arrival.take().unwrap_or_else(SystemTime::now);
        let counted_back = arrival.checked_sub(exposure).filter(|&t| t >= self.previous_start);
        let guesses = self.announced.take().into_iter().chain(counted_back);
        self.previous_start = guesses.min().unwrap_or(self.previous_arrival);
        self.previous_arrival = arrival;
        self.previous_start
    }
}
