//! What can go wrong.

use camcore::link::OpenError;
use camcore::{Classified, FailureClass};

/// The result of a call to this driver.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. [`Classified::class`] sorts the variants into five classes.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The driver refused the request. The camera was not changed.
    #[error("{0}")]
    Invalid(String),
    /// The link could not be opened.
    #[error(transparent)]
    Open(#[from] OpenError),
    /// Nothing answered at any rate.
    #[error("no camera answers {0}")]
    NotFound(String),
    /// What is named did not come in time.
    #[error("timed out waiting for {0}")]
    Timeout(String),
    /// The port or the connection failed.
    #[error("link lost: {0}")]
    LinkLost(String),
    /// This command was sent once, and neither its reply nor its status tells whether it arrived.
    #[error("the reply to {0} was lost, so it is unknown whether the camera applied it")]
    OutcomeUnknown(String),
    /// The camera answered this command with CAN.
    #[error("the camera refused {0} (CAN: bad command, length or parameter)")]
    Refused(String),
    /// The adapter, terminal server or frame grabber lacks this rate. The camera was not asked.
    #[error("the serial port refused {0} baud")]
    UnsupportedBaud(u32),
    /// The camera is in the middle of an exposure.
    #[error("the camera is busy with an exposure")]
    Exposing,
    /// The supply voltage dropped, and the camera shut off its cooler.
    #[error("the camera detected a brownout and shut off its cooler")]
    Brownout,
    /// The camera restarted while it took or sent a frame.
    #[error("the camera restarted, so its buffer cannot be trusted and its set point is lost")]
    Restarted,
    /// The camera did not do what it acknowledged, or its state does not allow the work.
    #[error("{0}")]
    Fault(String),
    /// Replies stayed corrupt however often they were asked for, or made no sense.
    #[error("corrupt reply: {0}")]
    Corrupt(String),
}

impl Classified for Error {
    fn class(&self) -> FailureClass {
        match self {
            Self::Invalid(_) => FailureClass::Invalid,
            Self::Open(error) => error.class(),
            Self::NotFound(_) => FailureClass::Unreachable,
            Self::Timeout(_) | Self::LinkLost(_) | Self::OutcomeUnknown(_) => FailureClass::Link,
            Self::Refused(_)
            | Self::UnsupportedBaud(_)
            | Self::Exposing
            | Self::Brownout
            | Self::Restarted
            | Self::Fault(_) => FailureClass::Refused,
            Self::Corrupt(_) => FailureClass::Corrupt,
        }
    }

    fn advice(&self) -> Option<String> {
        let advice = match self {
            Self::OutcomeUnknown(_) => "look at the result before sending it again",
            Self::UnsupportedBaud(_) => "use a rate that the adapter, server or grabber has",
            Self::Exposing => "wait for its end, or abort it",
            Self::Brownout | Self::Restarted => {
                "check the power supply, and then start the cooling again"
            }
            _ => return None,
        };
        Some(advice.into())
    }
}

impl From<Error> for camcore::imaging::Error {
    fn from(error: Error) -> Self {
        let is_cooling_loss = matches!(error, Error::Brownout | Error::Restarted);
        let error = Self::from_driver(error);
        if is_cooling_loss { error.into_cooling_loss() } else { error }
    }
}

impl Error {
    /// Whether the line failed to carry an exchange, as opposed to the port or the camera failing.
    pub(crate) fn is_line_trouble(&self) -> bool {
        matches!(self, Self::Timeout(_) | Self::Corrupt(_) | Self::OutcomeUnknown(_))
    }
}

pub(crate) fn invalid<T>(why: impl ToString) -> Result<T> {
    Err(Error::Invalid(why.to_string()))
}

pub(crate) fn lost(error: std::io::Error) -> Error {
    Error::LinkLost(error.to_string())
}
