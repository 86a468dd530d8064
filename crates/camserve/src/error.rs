//! Why a client's command was not carried out.

use camcore::{Classified, FailureClass, imaging};

/// The result of a command.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a command was not carried out.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value is outside what the camera takes.
    #[error("{0}")]
    Invalid(String),
    /// The camera has no such thing.
    #[error("{0}")]
    Unsupported(String),
    /// It cannot be done now, as during another exposure.
    #[error("{0}")]
    OutOfTurn(String),
    /// The camera or its link failed.
    #[error(transparent)]
    Camera(imaging::Error),
}

impl Error {
    /// The message with its advice, for a client that shows one text.
    pub fn with_advice(&self) -> String {
        self.advice().map_or_else(|| self.to_string(), |advice| format!("{self} (try: {advice})"))
    }

    pub(crate) fn foreign_exposure() -> Self {
        let why = "an exposure is running that this server did not start: wait for it, or abort it";
        Self::OutOfTurn(why.into())
    }

    pub(crate) fn lacks(part: &str) -> Self {
        Self::Unsupported(format!("this camera has no {part}"))
    }
}

impl From<imaging::Error> for Error {
    fn from(error: imaging::Error) -> Self {
        match error.class() {
            FailureClass::Invalid => Self::Invalid(Self::Camera(error).with_advice()),
            _ => Self::Camera(error),
        }
    }
}

impl Classified for Error {
    fn class(&self) -> FailureClass {
        match self {
            Self::Invalid(_) | Self::Unsupported(_) => FailureClass::Invalid,
            Self::OutOfTurn(_) => FailureClass::Refused,
            Self::Camera(error) => error.class(),
        }
    }

    fn advice(&self) -> Option<String> {
        if let Self::Camera(error) = self { error.advice() } else { None }
    }
}
