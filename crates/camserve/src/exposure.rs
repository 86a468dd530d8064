//! One exposure, from a client's command to its outcome.

use std::sync::{Arc, OnceLock};

use camcore::imaging::Request;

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
    outcome: OnceLock<Outcome>,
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
    pub(crate) fn new(settings: Settings, request: Request) -> Self {
        Self(Arc::new(Shared { settings, request, is_foreign: false, outcome: OnceLock::new() }))
    }

    /// Stands for one that no client of this owner has asked for. Its length is 0 if unknown.
    pub(crate) fn foreign(seconds: f64) -> Self {
        let (settings, request) = (Settings::new(seconds), Request::new(seconds));
        Self(Arc::new(Shared { settings, request, is_foreign: true, outcome: OnceLock::new() }))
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
