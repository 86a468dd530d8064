//! A frame's header, and handing the frame to a backend that saves.

use camcore::imaging::{self, Frame, Header, Value, keywords};
use camfile::UserCard;

use super::Owner;
use crate::backend::Backend;
use crate::error::Error;
use crate::exposure::Exposure;
use crate::settings::Settings;

/// A frame that the backend has yet to save.
#[derive(Debug)]
pub(super) struct Unsaved {
    pub frame: Frame,
    /// In place of the owner's own.
    pub cards: Option<Vec<UserCard>>,
}

impl<B: Backend> Owner<'_, B> {
    pub(super) fn added_header(&self, settings: &Settings) -> Header {
        let mut header = self.config.header.clone();
        for (keyword, value) in settings.header.cards() {
            header.put(*keyword, value.clone());
        }
        if let Some((width, height)) = self.config.pixel_size {
            header.put(keywords::XPIXSZ, width * f64::from(settings.binning.x));
            header.put(keywords::YPIXSZ, height * f64::from(settings.binning.y));
        }
        header
    }

    /// All that a frame's file gets besides what the camera says. The user's cards win.
    pub(super) fn cards(&self, exposure: &Exposure) -> Vec<(String, Value)> {
        let users = exposure.filing().cards.unwrap_or_else(|| self.config.cards.clone());
        let users = users.iter().map(|card| (card.key().into(), card.value().clone()));
        let mut cards: Vec<(String, Value)> = users.collect();
        for (keyword, value) in self.added_header(exposure.settings()).cards() {
            if !cards.iter().any(|(key, _)| key == keyword.name) {
                cards.push((keyword.name.into(), value.clone()));
            }
        }
        cards
    }

    pub(super) async fn save(&mut self) {
        let Some(job) = &mut self.job else { return };
        let Some(Unsaved { frame, cards }) = &job.unsaved else { return };
        let saved = match cards {
            _ if job.exposure.is_foreign() => {
                self.backend.save_resumed(frame, &job.series.request().cards).await
            }
            Some(cards) => self.backend.save_with_cards(frame, cards).await,
            None => self.backend.save(frame).await,
        };
        job.unsaved = None;
        match saved {
            Ok(()) if self.is_saving_queued => {}
            Ok(()) => self.update(|state| state.save_failure = None),
            Err(error) => {
                let error = self.note_save_failure(error);
                self.pass_on([error.with_advice()]);
            }
        }
    }

    /// Shows clients how the saves have gone that the backend had only queued.
    pub(super) fn follow_saves(&mut self) {
        for result in self.backend.take_save_results() {
            self.is_saving_queued = true;
            match result {
                Ok(()) => self.update(|state| state.save_failure = None),
                Err(error) => {
                    let error = self.note_save_failure(error);
                    self.show_warning(format!("a frame was not saved: {}", error.with_advice()));
                }
            }
        }
    }

    fn note_save_failure(&self, error: imaging::Error) -> Error {
        let error = Error::Camera(self.backend.explain(error));
        self.update(|state| state.save_failure = Some(error.clone()));
        error
    }
}
