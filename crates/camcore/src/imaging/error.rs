//! One error for all cameras.

use std::fmt::Display;
use std::sync::Arc;

use crate::{Classified, FailureClass};

/// The result of a call to an [`Imager`](super::Imager) or a [`Cooler`](super::Cooler).
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. [`Classified`] gives its class and the advice.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    class: FailureClass,
    message: String,
    advice: Option<String>,
    is_outage: bool,
    is_cooling_loss: bool,
    driver_error: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error with no advice.
    pub fn new(class: FailureClass, message: impl Display) -> Self {
        let message = message.to_string();
        Self {
            class,
            message,
            advice: None,
            is_outage: false,
            is_cooling_loss: false,
            driver_error: None,
        }
    }

    /// A request that the camera cannot meet, or a call in the wrong order. The camera was not changed.
    pub fn invalid(message: impl Display) -> Self {
        Self::new(FailureClass::Invalid, message)
    }

    /// For a call that needs [`begin_series`](super::Imager::begin_series) first.
    pub fn no_series() -> Self {
        Self::invalid("no series has been begun")
    }

    /// For [`take_frame`](super::Imager::take_frame) when no exposure has finished.
    pub fn no_frame() -> Self {
        Self::invalid("no exposure has finished, so there is no new frame to take")
    }

    /// Wraps a driver's own error.
    pub fn from_driver(error: impl Classified + Send + Sync + 'static) -> Self {
        let bare = Self::new(error.class(), &error);
        Self { advice: error.advice(), driver_error: Some(Arc::new(error)), ..bare }
    }

    /// The driver's own error, if this wraps one of that type.
    pub fn driver_error<E: std::error::Error + 'static>(&self) -> Option<&E> {
        self.driver_error.as_ref()?.downcast_ref()
    }

    /// Sets what the user might try.
    #[must_use]
    pub fn advise(self, advice: impl Display) -> Self {
        Self { advice: Some(advice.to_string()), ..self }
    }

    /// Appends a fact, such as the state in which the camera was left.
    #[must_use]
    pub fn note(self, fact: impl Display) -> Self {
        Self { message: format!("{}; {fact}", self.message), ..self }
    }

    /// Marks it as an [outage](Self::is_outage).
    #[must_use]
    pub fn into_outage(self) -> Self {
        Self { is_outage: true, ..self }
    }

    /// Whether only the link is down. The camera's work goes on, and the call may be made again.
    pub fn is_outage(&self) -> bool {
        self.is_outage
    }

    /// Marks it as a [loss of cooling](Self::is_cooling_loss).
    #[must_use]
    pub fn into_cooling_loss(self) -> Self {
        Self { is_cooling_loss: true, ..self }
    }

    /// Whether the camera has stopped its cooling or forgotten its set point, as in a restart.
    pub fn is_cooling_loss(&self) -> bool {
        self.is_cooling_loss
    }
}

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        self.class == other.class && self.message == other.message
    }
}

impl Classified for Error {
    fn class(&self) -> FailureClass {
        self.class
    }

    fn advice(&self) -> Option<String> {
        self.advice.clone()
    }
}
