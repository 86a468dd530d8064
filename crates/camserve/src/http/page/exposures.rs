//! The exposures that pages begin.
//!
//! A page asks for each frame of a loop by itself, so that the loop ends with the page.

use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::exposure::{Exposure, Outcome};
use crate::handle::Handle;
use crate::settings::Settings;
use crate::snapshot::Snapshot;

/// What became of the last one.
#[derive(Default)]
pub(super) struct Exposures {
    /// It counts them from 1, so that a page knows its own from another page's.
    ticket: u32,
    running: Option<Exposure>,
    /// The number of its frame, if it gave one.
    frame: Option<u32>,
}

impl Exposures {
    /// Returns the ticket. A loop names its last frame as `after`, and is refused if there is a
    /// newer one, so that it does not get between the frames of another client's series.
    pub fn begin(
        &mut self,
        camera: &Handle,
        settings: Settings,
        after: Option<u32>,
    ) -> Result<u32> {
        if after.is_some() && after != camera.snapshot().latest.map(|shot| shot.number) {
            return Err(Error::OutOfTurn("another program has taken a frame".into()));
        }
        let running = Some(camera.expose(settings)?);
        *self = Self { ticket: self.ticket.wrapping_add(1), running, frame: None };
        Ok(self.ticket)
    }

    /// Notes the end of the last exposure, and returns a snapshot that agrees with that.
    pub fn settle(&mut self, camera: &Handle) -> Snapshot {
        let now = camera.snapshot();
        let running = now.running.as_ref().map(|it| &it.exposure);
        let ended = self.running.take_if(|own| running != Some(own));
        if let Some(Outcome::Taken(shot)) = ended.as_ref().and_then(Exposure::outcome) {
            self.frame = Some(shot.number);
        }
        now
    }

    pub fn describe(&self) -> Value {
        json!({ "ticket": self.ticket, "isRunning": self.running.is_some(), "frame": self.frame })
    }
}
