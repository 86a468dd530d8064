//! One exposure, from a client's command to its outcome.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use camcore::imaging::Request;
use camfile::UserCard;

use crate::error::Error;
use crate::settings::Settings;
use crate::shot::Shot;

/// An exposure that a client has asked for. Its frame comes only through this, so nobody is handed
/// an older frame, or that of another client.
#[derive(Debug, Clone)]
pub struct Exposure(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    settings: Settings,
    request: Request,
    is_foreign: bool,
    filing: Mutex<Filing>,
    outcome: OnceLock<Outcome>,
}

/// What a server within this crate wants done about a frame's file. It may change until the frame
/// has come.
#[derive(Debug, Clone, Default)]
pub(crate) struct Filing {
    /// In place of the owner's [cards](crate::Config::cards).
    pub cards: Option<Vec<UserCard>>,
    /// Whether that server saves the frame itself, so that a stop must not leave it in the camera.
    pub is_saved: bool,
}

/// How an exposure ended.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Outcome {
    /// With this frame.
    Taken(Arc<Shot>),
    /// A client aborted it.
    Aborted,
    /// It gave no frame.
    Failed(Error),
}

impl Exposure {
    pub(crate) fn new(settings: Settings, request: Request, filing: Filing) -> Self {
        let (filing, outcome) = (Mutex::new(filing), OnceLock::new());
        Self(Arc::new(Shared { settings, request, is_foreign: false, filing, outcome }))
    }

    /// Stands for one that no client of this owner has asked for. Its length is 0 if unknown.
    pub(crate) fn foreign(seconds: f64) -> Self {
        let (settings, request) = (Settings::new(seconds), Request::new(seconds));
        let (filing, outcome) = Default::default();
        Self(Arc::new(Shared { settings, request, is_foreign: true, filing, outcome }))
    }

    /// Whether another program or an earlier server began it. Its [settings](Self::settings) then
    /// say nothing, and no client gets its frame.
    pub fn is_foreign(&self) -> bool {
        self.0.is_foreign
    }

    /// What was asked for.
    pub fn settings(&self) -> &Settings {
        &self.0.settings
    }

    /// `None` while it is the snapshot's [`running`](crate::Snapshot::running) one.
    pub fn outcome(&self) -> Option<&Outcome> {
        self.0.outcome.get()
    }

    pub(crate) fn request(&self) -> &Request {
        &self.0.request
    }

    pub(crate) fn filing(&self) -> Filing {
        self.0.filing.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    #[cfg(feature = "indi")]
    pub(crate) fn set_cards(&self, cards: Vec<UserCard>) {
        self.0.filing.lock().unwrap_or_else(PoisonError::into_inner).cards = Some(cards);
    }

    /// Only the first outcome counts.
    pub(crate) fn end(&self, outcome: Outcome) {
        self.0.outcome.set(outcome).ok();
    }
}

/// Two with equal settings are still two exposures.
impl PartialEq for Exposure {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
