//! The supervisor's warnings, each of which the user is to get once.

use crate::imaging::Error;

/// A driver may have warned of a fault before the supervisor reads it, or may do so afterwards.
#[derive(Debug, Clone, Default)]
pub struct Reports {
    pending: Vec<String>,
    /// The last fault that a reading has shown.
    known_fault: Option<String>,
    /// What the user has been told by others since the last reading.
    heard: Vec<String>,
    has_heard_of_loss: bool,
}

/// More warnings than these do not come between two readings, unless nothing is being read.
const MOST_HEARD: usize = 16;

impl Reports {
    pub fn warn(&mut self, warning: impl ToString) {
        self.pending.push(warning.to_string());
    }

    pub fn warn_of_loss(&mut self, loss: &Error) {
        let words = loss.to_string();
        if !self.has_heard_of_loss && !self.heard.iter().any(|it| it.starts_with(&words)) {
            self.pending.push(words);
        }
    }

    pub fn end_reading(&mut self, fault: Option<&Error>) {
        if let Some(fault) = fault {
            self.known_fault = Some(fault.to_string());
        }
        self.heard.clear();
        self.has_heard_of_loss = false;
    }

    pub fn is_news(&mut self, warning: &str) -> bool {
        if self.known_fault.as_ref().is_some_and(|fault| warning.starts_with(fault)) {
            return false;
        }
        if self.heard.len() == MOST_HEARD {
            self.heard.remove(0);
        }
        self.heard.push(warning.into());
        true
    }

    pub fn note_loss_reported(&mut self) {
        self.has_heard_of_loss = true;
    }

    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.pending)
    }
}
