//! What can go wrong.

use std::time::Duration;

use camcore::link::OpenError;
use camcore::text::counted;
use camcore::{Classified, FailureClass};

use crate::wire::WireError;

/// The result of a call to this driver.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. [`Classified::class`] sorts the variants into five classes.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The driver refused the request. The camera was not changed.
    #[error("{0}")]
    Invalid(String),
    /// An odd number of frames in sequence mode 32. The camera was not changed.
    #[error("{} would leave one without its partner: sequence mode 32 takes pairs", counted(.0, "frame"))]
    OddCount(u32),
    /// The link could not be opened.
    #[error(transparent)]
    Open(#[from] OpenError),
    /// The camera did not answer in time. It may still carry out the request.
    #[error("timed out after {waited:?} waiting for {awaited}")]
    #[non_exhaustive]
    Timeout {
        /// What did not come.
        awaited: String,
        /// How long it was given.
        waited: Duration,
    },
    /// The connection ended.
    #[error("link lost: {0}")]
    LinkLost(String),
    /// The camera answered with an error.
    #[error("the camera refused {name}: {words}")]
    #[non_exhaustive]
    Refused {
        /// The command or parameter.
        name: String,
        /// What the camera said.
        words: String,
    },
    /// The camera stopped its cooling, because the warm side passed its limit.
    #[error("the camera stopped its cooling: the warm side passed its limit (tc_mode=4)")]
    CoolingTripped,
    /// The camera takes, or sent, another number of frames than was asked for.
    #[error("the series has {}, not the {asked} asked for", counted(actual, "frame"))]
    #[non_exhaustive]
    WrongLength {
        /// The number asked for.
        asked: u32,
        /// The camera's number.
        actual: i64,
    },
    /// The camera's bytes are not messages, or are past a limit.
    #[error("corrupt reply: {0}")]
    Corrupt(WireError),
    /// A reply does not have the type of its parameter.
    #[error("corrupt reply: {0}")]
    WrongType(String),
}

impl Classified for Error {
    fn class(&self) -> FailureClass {
        match self {
            Self::Invalid(_) | Self::OddCount(_) => FailureClass::Invalid,
            Self::Open(error) => error.class(),
            Self::Timeout { .. } | Self::LinkLost(_) => FailureClass::Link,
            Self::Refused { .. } | Self::CoolingTripped | Self::WrongLength { .. } => {
                FailureClass::Refused
            }
            Self::Corrupt(_) | Self::WrongType(_) => FailureClass::Corrupt,
        }
    }

    fn advice(&self) -> Option<String> {
        let advice = match self {
            Self::OddCount(_) => "take an even number, or add --allow-odd",
            Self::CoolingTripped => "check the secondary cooler, and compare tw with twhl",
            Self::WrongLength { .. } => {
                "see whether another program aborted it or changed isl, or a slow disk made the \
                 server drop frames"
            }
            _ => return None,
        };
        Some(advice.into())
    }
}

impl From<Error> for camcore::imaging::Error {
    fn from(error: Error) -> Self {
        let is_cooling_loss = error == Error::CoolingTripped;
        let error = Self::from_driver(error);
        if is_cooling_loss { error.into_cooling_loss() } else { error }
    }
}

/// A message of ours that cannot be written is the caller's mistake, not the camera's.
pub(crate) fn unwritable(error: WireError) -> Error {
    Error::Invalid(error.to_string())
}
