//! Which settings a frame was taken with, when they change during an acquisition.
//!
//! A change is assumed to hold from the next exposure on, and not for the one that is running.

use std::time::Duration;

use camcore::deadline;
use tokio::time::Instant;

use super::Setup;
use crate::client::protocol::{Known, Server, is_rounding};
use crate::params;
use crate::wire::Received;

/// How long after the report of a change the image of an earlier exposure may still arrive.
const IN_TRANSIT: Duration = Duration::from_millis(100);

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    /// In seconds.
    pub exposure: f64,
    /// How the camera printed that, if with fewer digits.
    pub printed_exposure: Option<f64>,
    pub known: Known,
    /// They changed so shortly before the image came that it may have had the others.
    pub is_in_doubt: bool,
}

#[derive(Debug)]
pub struct SettingsTracker {
    server: Server,
    /// Those of the running exposure.
    in_use: Settings,
    latest: Settings,
    /// When the latest were reported.
    changed: Instant,
    /// The exposure that this client has sent, until the camera has answered.
    sent_exposure: Option<f64>,
    /// Whether the camera has announced the running exposure.
    is_announced: bool,
    /// When the first bytes of the next image came.
    arrival: Option<Instant>,
}

impl SettingsTracker {
    pub fn new(setup: &Setup, known: &Known) -> Self {
        let Setup { exposure, printed_exposure, server, .. } = *setup;
        let settings = Settings { exposure, printed_exposure, known: *known, is_in_doubt: false };
        Self {
            server,
            in_use: settings,
            latest: settings,
            changed: Instant::now(),
            sent_exposure: None,
            is_announced: false,
            arrival: None,
        }
    }

    /// The exposure of the frames to come, in seconds.
    pub fn exposure(&self) -> f64 {
        self.latest.exposure
    }

    pub fn note_sent_exposure(&mut self, seconds: f64) {
        self.sent_exposure = Some(seconds);
    }

    /// Takes over what a message says, whether it was asked for or not.
    pub fn observe(&mut self, Received { message, text }: &Received, known: &Known) {
        let before = self.latest;
        self.latest.known = *known;
        for (name, value) in message.assignments().filter(|(name, _)| params::IT.names(name)) {
            let seconds = self.server.decode(name, value.clone()).as_real();
            if let Some(seconds) = seconds.filter(|it| it.is_finite() && *it >= 0.0) {
                self.note_exposure(seconds, text);
            }
        }
        if self.latest != before {
            self.changed = Instant::now();
        }
    }

    fn note_exposure(&mut self, printed: f64, line: &str) {
        let likely = self.sent_exposure.take().unwrap_or(self.latest.exposure);
        let is_rounded = printed != likely && is_rounding(line, printed - likely);
        self.latest.exposure = if is_rounded { likely } else { printed };
        self.latest.printed_exposure = is_rounded.then_some(printed);
    }

    /// The camera says that an exposure has begun.
    pub fn note_busy(&mut self) {
        self.in_use = self.latest;
        self.is_announced = true;
    }

    pub fn note_image_bytes(&mut self) {
        self.arrival.get_or_insert_with(Instant::now);
    }

    /// The settings of the image that has just arrived.
    pub fn take_for_image(&mut self) -> Settings {
        let arrival = self.arrival.take().unwrap_or_else(Instant::now);
        let settings = if self.is_announced { self.in_use } else { self.judge_by_time(arrival) };
        self.in_use = self.latest;
        self.is_announced = false;
        settings
    }

    /// For a server that does not announce its exposures. An image that comes long after a change has
    /// the new settings. One that comes soon may be old, or only have been held up with the report.
    fn judge_by_time(&self, arrival: Instant) -> Settings {
        let since_change = arrival.saturating_duration_since(self.changed);
        let is_too_soon_for_new = since_change < deadline::seconds(self.latest.exposure * 0.9);
        let mut settings = if is_too_soon_for_new { self.in_use } else { self.latest };
        // A camera's images state their own exposure and origin.
        settings.is_in_doubt = self.server == Server::Irsol
            && self.latest != self.in_use
            && (is_too_soon_for_new || since_change < IN_TRANSIT);
        settings
    }
}
