//! The bridge's own time, by which a request that was held up on its way is recognised.

use tokio::time::Instant;

#[derive(Debug, Clone, Copy)]
pub struct Clock(Instant);

impl Clock {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    /// In milliseconds since the start.
    pub fn now(self) -> u64 {
        self.0.elapsed().as_millis() as u64
    }
}
