//! The server's own time, by which a request that the network has held up is recognised.

use std::time::SystemTime;

use axum::http::StatusCode;
use tokio::time::Instant;

use super::form::Form;
use crate::http::transfer::Refusal;

/// In milliseconds. After that, the user no longer expects a command to take effect.
const OLDEST_COMMAND: u64 = 4000;

pub(super) struct Clock {
    /// It tells a page that the server has restarted, and counts all anew.
    pub started: String,
    zero: Instant,
}

impl Clock {
    pub fn start() -> Self {
        let started = camfile::date_obs(SystemTime::now()).unwrap_or_default();
        Self { started, zero: Instant::now() }
    }

    /// In milliseconds since the start.
    pub fn now(&self) -> u64 {
        self.zero.elapsed().as_millis() as u64
    }

    /// Refuses a request that was meant for an earlier server, or whose `sent` is too long ago.
    pub fn check(&self, form: &Form) -> Result<(), Refusal> {
        let is_old = |sent: u64| self.now().saturating_sub(sent) > OLDEST_COMMAND;
        let why = if form.optional::<String>("started")?.is_some_and(|it| it != self.started) {
            "the server has restarted"
        } else if form.optional("sent")?.is_some_and(is_old) {
            "the command was held up on its way, and so was not carried out"
        } else {
            return Ok(());
        };
        Err((StatusCode::CONFLICT, why.into()))
    }
}
