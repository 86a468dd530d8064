//! When a file is fetched again.

use std::time::Duration;

use crate::Error;
use crate::wire::WireError;

/// How often a request is made before its failure is final.
pub const ATTEMPTS: u32 = 3;
/// The pause before a failed request is retried.
pub const RETRY_PAUSE: Duration = Duration::from_millis(500);

/// The failed attempts at one file.
#[derive(Debug)]
pub struct Retries {
    /// Picks the failures, other than damage, that are worth a retry.
    is_transient: fn(&Error) -> bool,
    damaged: u32,
    transient: u32,
}

impl Retries {
    pub fn new(is_transient: fn(&Error) -> bool) -> Self {
        Self { is_transient, damaged: 0, transient: 0 }
    }

    /// Counts a failure, and returns the pause before the retry. `None` if it is final.
    pub fn pause_after(&mut self, error: &Error) -> Option<Duration> {
        if let Error::Corrupt { subject, cause } = error
            && !matches!(cause, WireError::TooLarge(_) | WireError::Foreign(_))
        {
            tracing::debug!("{subject} is damaged: {cause}");
            self.damaged += 1;
            return (self.damaged < ATTEMPTS).then_some(Duration::ZERO);
        }
        self.damaged = 0;
        self.transient += 1;
        ((self.is_transient)(error) && self.transient < ATTEMPTS).then_some(RETRY_PAUSE)
    }
}
