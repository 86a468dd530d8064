//! The exposures that pages begin.
//!
//! A page asks for each frame of a loop by itself, so that the loop ends with the page.

use std::time::Duration;

use serde::Serialize;
use tokio::time::Instant;

use crate::error::{Error, Result};
use crate::exposure::{Exposure, Outcome};
use crate::handle::Handle;
use crate::settings::Settings;
use crate::snapshot::Snapshot;

/// A loop that has not asked for its next frame by then is no longer shown as running.
const LONGEST_GAP: Duration = Duration::from_secs(10);

/// The last exposure of any page, as pages read it.
#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Own {
    /// It counts them from 1, so that a page knows its own from another page's.
    ticket: u32,
    is_running: bool,
    /// Whether another is to follow it.
    is_looping: bool,
    /// Whether it was aborted, or Abort was pressed between it and the next frame of its loop.
    is_aborted: bool,
    /// The number of its frame, if it gave one.
    frame: Option<u32>,
}

#[derive(Default)]
pub(super) struct Exposures {
    own: Own,
    running: Option<Exposure>,
    ended: Option<Instant>,
}

impl Exposures {
    /// Returns the ticket. A loop names its last frame as `after`, and is refused if there is a
    /// newer one, so that it does not get between the frames of another client's series.
    pub fn begin(
        &mut self,
        camera: &Handle,
        settings: Settings,
        after: Option<u32>,
        is_looping: bool,
    ) -> Result<u32> {
        let now = self.settle(camera);
        if after.is_some() && after != now.latest.map(|shot| shot.number) {
            return Err(Error::OutOfTurn("another program has taken a frame".into()));
        } else if after.is_some() && self.own.is_aborted {
            return Err(Error::OutOfTurn("it was aborted from another page".into()));
        }
        let running = Some(camera.expose(settings)?);
        let ticket = self.own.ticket.wrapping_add(1);
        let own = Own { ticket, is_looping, ..Own::default() };
        *self = Self { own, running, ended: None };
        Ok(ticket)
    }

    /// The page with this ticket has switched its loop on or off.
    pub fn set_looping(&mut self, ticket: u32, is_looping: bool) {
        if ticket == self.own.ticket && !self.own.is_aborted {
            self.own.is_looping = is_looping;
        }
    }

    /// It also ends a loop that is between two frames. With a `ticket`, it spares any other exposure.
    pub fn abort(&mut self, camera: &Handle, ticket: Option<u32>) {
        self.settle(camera);
        if ticket.is_some_and(|it| it != self.own.ticket) {
            return;
        } else if ticket.is_none() || self.running.is_some() {
            camera.abort();
        }
        self.own.is_aborted = true;
        self.own.is_looping = false;
    }

    /// Notes the end of the last exposure, and returns a snapshot that agrees with that.
    pub fn settle(&mut self, camera: &Handle) -> Snapshot {
        let now = camera.snapshot();
        let running = now.running.as_ref().map(|it| &it.exposure);
        if let Some(ended) = self.running.take_if(|own| running != Some(own)) {
            self.ended = Some(Instant::now());
            match ended.outcome() {
                Some(Outcome::Taken(shot)) => self.own.frame = Some(shot.number),
                Some(Outcome::Aborted) => self.own.is_aborted = true,
                _ => {}
            }
        }
        let is_over = |ended: Instant| self.own.frame.is_none() || ended.elapsed() > LONGEST_GAP;
        if self.ended.is_some_and(is_over) {
            self.own.is_looping = false;
        }
        now
    }

    pub fn own(&self) -> Own {
        Own { is_running: self.running.is_some(), ..self.own }
    }
}
