//! What can go wrong.

use std::time::Duration;

use camcore::link::OpenError;
use camcore::text::BadValue;
use camcore::{Classified, FailureClass};

use crate::DaemonKind;

/// The result of a call to this driver.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. [`Classified::class`] sorts the variants into five classes.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The driver refused the request. The camera was not changed.
    #[error("{0}")]
    Invalid(String),
    /// No setting has this name. The camera was not changed.
    #[error("there is no setting {name:?}")]
    #[non_exhaustive]
    UnknownName {
        /// As it was given.
        name: String,
        /// The name that it most likely misspells.
        suggestion: Option<String>,
    },
    /// The daemon's socket could not be opened.
    #[error(transparent)]
    Open(#[from] OpenError),
    /// A daemon could not take its socket or its registers, or has lost its socket to another.
    #[error("{0}")]
    CannotServe(String),
    /// The daemon did not answer in time. It may still carry out the request.
    #[error("timed out after {waited:?}: {}", why_silent(*daemon))]
    #[non_exhaustive]
    Timeout {
        /// How long it was given.
        waited: Duration,
        /// Which one answered there last, if that is known.
        daemon: Option<DaemonKind>,
    },
    /// The connection ended.
    #[error("link lost: {0}")]
    LinkLost(String),
    /// The daemon answered with a failure.
    #[error("the daemon refused {request}: {words}")]
    #[non_exhaustive]
    Refused {
        /// What was asked.
        request: String,
        /// What the daemon said.
        words: String,
    },
    /// The daemon reported success, but reading back shows something else. If that was only the
    /// test of whether it clears bits, the camera was not changed, and `seen` says so.
    #[error("{assignment} did not take: {seen}")]
    #[non_exhaustive]
    NotTaken {
        /// `NAME=VALUE`.
        assignment: String,
        /// What was read back.
        seen: String,
        /// Whether the only difference is bits that stayed set.
        bits_stayed: bool,
    },
    /// A reply is not a message, is past the limit, or does not hold what was asked for.
    #[error("corrupt reply: {0}")]
    Corrupt(String),
}

fn why_silent(daemon: Option<DaemonKind>) -> &'static str {
    match daemon {
        Some(DaemonKind::Camctl) => "camctl's daemon does not answer",
        _ => {
            "apertus's daemon is silent while it serves another client, and for good after about \
             1,250 requests"
        }
    }
}

impl From<BadValue> for Error {
    fn from(error: BadValue) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl Classified for Error {
    fn class(&self) -> FailureClass {
        match self {
            Self::Invalid(_) | Self::UnknownName { .. } => FailureClass::Invalid,
            Self::Open(error) => error.class(),
            Self::CannotServe(_) => FailureClass::Unreachable,
            Self::Timeout { .. } | Self::LinkLost(_) => FailureClass::Link,
            Self::Refused { .. } | Self::NotTaken { .. } => FailureClass::Refused,
            Self::Corrupt(_) => FailureClass::Corrupt,
        }
    }

    fn advice(&self) -> Option<String> {
        let advice = match self {
            Self::UnknownName { suggestion: Some(name), .. } => {
                return Some(format!("did you mean {name}?"));
            }
            Self::UnknownName { .. } => "`camctl axiom list` shows the names; register N is regN",
            Self::Open(OpenError::Unreachable(_)) => {
                "check that the daemon runs, the path of its socket, and that you may write to it"
            }
            Self::CannotServe(_) => "stop the other daemon, or check the path and its permissions",
            Self::Timeout { daemon: Some(DaemonKind::Camctl), .. } => {
                "see the daemon's log, and restart it if it stays silent"
            }
            Self::Timeout { .. } => {
                "stop its other client, such as WSServer, or restart the daemon"
            }
            Self::LinkLost(_) => "see the daemon's log, and restart it if it has died",
            Self::Refused { words, .. } if words.contains("FPGA") => {
                "on the camera, run `sudo axiom_start.sh`"
            }
            Self::NotTaken { bits_stayed: true, .. } => {
                "run `camctl axiom daemon --dev-mem` on the camera, in place of apertus's daemon"
            }
            Self::NotTaken { .. } => "see whether another client changed it at the same time",
            Self::Corrupt(_) => "check that this socket belongs to an AXIOM control daemon",
            _ => return None,
        };
        Some(advice.into())
    }
}
