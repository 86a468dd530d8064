//! An exposure, from a client's number to its countdown and its file.

use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use camfile::Saver;
use tokio::time::{Instant, sleep_until};

use super::catalog::Id;
use super::header::Description;
use super::panel::Panel;
use super::property::State;
use super::snoop::Snooper;
use super::upload;
use crate::error::Result;
use crate::exposure::{Exposure, Filing, Outcome};
use crate::handle::Handle;
use crate::settings::Settings;
use crate::shot::Shot;

const COUNTDOWN: Duration = Duration::from_secs(1);
/// Places in `UPLOAD_MODE`.
const CLIENT: Option<usize> = Some(0);
const LOCAL: Option<usize> = Some(1);

/// An exposure whose end has not been reported to its client yet.
pub(super) struct Exposing {
    exposure: Exposure,
    description: Description,
    next_count: Instant,
    is_for_client: bool,
    saver: Option<Saver>,
    saving: Option<Pin<Box<dyn Future<Output = Result<PathBuf>> + Send>>>,
}

impl Exposing {
    /// As in INDI's own drivers, a new exposure replaces a running one, unless that is foreign.
    pub async fn begin(
        settings: Settings,
        description: Description,
        camera: &Handle,
        files: &camfile::Options,
        panel: &Panel,
    ) -> Result<Self> {
        camera.snapshot().sensor.request(&settings)?;
        let mode = panel[Id::UploadMode].chosen();
        let saver = match mode {
            CLIENT => None,
            _ => Some(upload::open(&panel[Id::UploadSettings], files.clone()).await?),
        };
        camera.abort_own();
        let filing = Filing { cards: None, is_saved: saver.is_some() };
        Ok(Self {
            exposure: camera.expose_for_file(settings, filing)?,
            description,
            next_count: Instant::now(),
            is_for_client: mode != LOCAL,
            saver,
            saving: None,
        })
    }

    /// Gives the frame to come its cards, with what the other devices have answered so far.
    pub fn describe(&self, snooper: &Snooper) {
        self.exposure.set_cards(self.description.cards(snooper));
    }

    pub fn was_aborted(&self) -> bool {
        matches!(self.exposure.outcome(), Some(Outcome::Aborted))
    }

    pub fn has_ended(&self) -> bool {
        self.exposure.outcome().is_some()
    }

    pub fn has_frame(&self) -> bool {
        matches!(self.exposure.outcome(), Some(Outcome::Taken(_)))
    }

    /// Counts down, and delivers the frame. It may be dropped and called again.
    pub async fn run(&mut self, camera: &Handle, panel: &mut Panel) {
        let outcome = loop {
            tokio::select! {
                biased;
                outcome = camera.outcome(&self.exposure) => break outcome,
                () = sleep_until(self.next_count) => self.count(camera, panel),
            }
        };
        let ended = match outcome {
            Outcome::Taken(shot) => self.deliver(shot, panel).await.map(|()| State::Ok),
            Outcome::Aborted => Ok(State::Idle),
            Outcome::Failed(error) => Err(error),
        };
        panel[Id::Exposure].set_numbers([0]);
        match ended {
            Ok(state) => panel.publish(Id::Exposure, state),
            Err(error) => panel.alert(Id::Exposure, &error),
        }
    }

    /// Sends the client the time that is left.
    pub fn count(&mut self, camera: &Handle, panel: &mut Panel) {
        self.next_count = Instant::now() + COUNTDOWN;
        let rest = camera.snapshot().running.map(|it| it.remaining()).unwrap_or_default();
        panel[Id::Exposure].set_numbers([(rest.as_secs_f64() * 1000.0).round() / 1000.0]);
        if !panel.outbox.is_behind() || panel[Id::Exposure].state != State::Busy {
            panel.publish(Id::Exposure, State::Busy);
        }
    }

    async fn deliver(&mut self, shot: Arc<Shot>, panel: &mut Panel) -> Result<()> {
        if let Some(saver) = self.saver.take() {
            self.saving = Some(Box::pin(upload::save(saver, shot.clone())));
        }
        let mut saved = Ok(());
        if let Some(saving) = &mut self.saving {
            saved = saving.await.map(|path| {
                panel[Id::FilePath].set_texts([&path.to_string_lossy()]);
                panel.publish(Id::FilePath, State::Ok);
            });
        }
        // A frame that could not be saved is not lost as well.
        if self.is_for_client || saved.is_err() {
            panel.outbox.send_frame(&shot);
        }
        saved
    }
}
