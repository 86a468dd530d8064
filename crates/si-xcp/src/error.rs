//! What can go wrong.

use std::borrow::Borrow;
use std::time::Duration;

use camcore::link::OpenError;
use camcore::text::BadValue;
use camcore::{Classified, FailureClass};

use crate::wire::{Request, WireError};

/// The result of a call to this driver.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. [`Classified::class`] sorts the variants into five classes.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The driver refused the request. The camera was not changed.
    #[error("{0}")]
    Invalid(String),
    /// The camera describes nothing of this name. It was not changed.
    #[error("the camera has no {kind} named {name:?}")]
    #[non_exhaustive]
    UnknownName {
        /// What was looked for, such as `command`.
        kind: &'static str,
        /// The name as given.
        name: String,
        /// The name that was probably meant.
        suggestion: Option<String>,
    },
    /// The request is past a safety limit, or cannot be checked against it. The camera was not changed.
    #[error("{0}")]
    Unsafe(String),
    /// The link could not be opened.
    #[error(transparent)]
    Open(#[from] OpenError),
    /// The camera did not answer in time. It may still carry out the request.
    #[error("timed out after {waited:.1?} waiting for {awaited}")]
    #[non_exhaustive]
    Timeout {
        /// What did not come.
        awaited: String,
        /// How long it was given.
        waited: Duration,
        /// Whether the camera echoed the request on its serial line, and then said nothing.
        was_echoed: bool,
    },
    /// The connection ended.
    #[error("link lost: {0}")]
    LinkLost(String),
    /// The camera answered with an error, or did not obey.
    #[error("the camera refused {request}: {words}")]
    #[non_exhaustive]
    Refused {
        /// What was asked.
        request: String,
        /// What the camera said, or did.
        words: String,
    },
    /// The camera answered a request for a file with something else.
    #[error("the camera does not serve {name}: {words}")]
    #[non_exhaustive]
    NoSuchFile {
        /// The file.
        name: String,
        /// What the camera said.
        words: String,
    },
    /// The camera is in an acquisition that this client did not start. It was not changed.
    #[error("the camera is already taking an image")]
    Busy,
    /// The camera reported that an acquisition went wrong.
    #[error("the acquisition failed, with the result {0}")]
    Failed(String),
    /// A reply is damaged, or past a limit.
    #[error("corrupt reply: {subject}: {cause}")]
    #[non_exhaustive]
    Corrupt {
        /// The file or command.
        subject: String,
        /// What is wrong with it.
        cause: WireError,
    },
    /// The exposure ended without a new frame, as it does when another program aborts it.
    #[error("the exposure was cut short, so the camera has no new frame")]
    Aborted,
    /// The camera has restarted in the middle of a series.
    #[error("the camera has restarted, so its settings and its cooling are lost")]
    Restarted,
    /// The camera was still waiting for its trigger after this long.
    #[error("no trigger came within {0:?}")]
    NoTrigger(Duration),
}

impl Error {
    pub(crate) fn corrupt(subject: impl ToString, cause: WireError) -> Self {
        Self::Corrupt { subject: subject.to_string(), cause }
    }

    pub(crate) fn refused(request: impl ToString, words: impl ToString) -> Self {
        Self::Refused { request: request.to_string(), words: words.to_string() }
    }

    pub(crate) fn timeout(awaited: impl ToString, waited: Duration) -> Self {
        Self::Timeout { awaited: awaited.to_string(), waited, was_echoed: false }
    }

    pub(crate) fn only_echoed(awaited: impl ToString, waited: Duration) -> Self {
        Self::Timeout { awaited: awaited.to_string(), waited, was_echoed: true }
    }

    pub(crate) fn is_only_echoed(&self) -> bool {
        matches!(self, Self::Timeout { was_echoed: true, .. })
    }

    /// Whether the camera turned a request down, which it may do only for a moment.
    pub(crate) fn is_refusal(&self) -> bool {
        matches!(self, Self::Refused { .. } | Self::NoSuchFile { .. })
    }

    /// Whether the camera answered, though with nothing that could be used.
    pub(crate) fn is_bad_answer(&self) -> bool {
        self.is_refusal() || matches!(self, Self::Corrupt { .. })
    }

    /// Whether a request came to nothing, so that the same one may yet succeed.
    pub(crate) fn is_transient(&self) -> bool {
        self.is_refusal() || self.class() == FailureClass::Link
    }

    /// Adds to the failure of a read-back that the request itself went out.
    pub(crate) fn unconfirmed(self, request: &Request) -> Self {
        self.noting(&format!("to confirm {request}, which was sent"))
    }

    /// Adds to the loss of a reply that the request went out.
    pub(crate) fn unanswered(self, request: &Request) -> Self {
        match self.class() {
            FailureClass::Link => {
                self.noting(&format!("{request} was sent, and may have taken effect"))
            }
            _ => self,
        }
    }

    fn noting(mut self, note: &str) -> Self {
        if let Self::Timeout { awaited: text, .. }
        | Self::LinkLost(text)
        | Self::Corrupt { subject: text, .. }
        | Self::Refused { words: text, .. }
        | Self::NoSuchFile { words: text, .. } = &mut self
        {
            *text = format!("{text} ({note})");
        }
        self
    }

    /// A name that `count` items share. Each of `ways` names one of them alone.
    pub(crate) fn ambiguous(name: &str, count: usize, ways: &[impl Borrow<str>]) -> Self {
        Self::Invalid(format!("{name:?} stands {count} times: write {}", ways.join(" or ")))
    }

    pub(crate) fn unknown<'a>(
        kind: &'static str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let known: Vec<&str> = known.into_iter().collect();
        let wanted = words(name);
        // The camera's names are long, and people leave words out. One word fits too many.
        let has_all =
            |other: &&str| wanted.len() > 1 && wanted.iter().all(|it| words(other).contains(it));
        let fuller = || known.iter().copied().filter(has_all).min_by_key(|other| other.len());
        let suggestion =
            camcore::text::closest(name, known.iter().copied()).or_else(fuller).map(String::from);
        Self::UnknownName { kind, name: name.into(), suggestion }
    }
}

fn words(name: &str) -> Vec<String> {
    name.split(|c: char| !c.is_alphanumeric())
        .filter(|it| !it.is_empty())
        .map(str::to_lowercase)
        .collect()
}

impl From<Error> for camcore::imaging::Error {
    fn from(error: Error) -> Self {
        let is_cooling_loss = matches!(error, Error::Restarted);
        let error = Self::from_driver(error);
        if is_cooling_loss { error.into_cooling_loss() } else { error }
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
            Self::Invalid(_) | Self::UnknownName { .. } | Self::Unsafe(_) => FailureClass::Invalid,
            Self::Open(error) => error.class(),
            Self::Timeout { .. } | Self::LinkLost(_) | Self::NoTrigger(_) => FailureClass::Link,
            Self::Refused { .. }
            | Self::NoSuchFile { .. }
            | Self::Busy
            | Self::Failed(_)
            | Self::Restarted
            | Self::Aborted => FailureClass::Refused,
            Self::Corrupt { .. } => FailureClass::Corrupt,
        }
    }

    fn advice(&self) -> Option<String> {
        let advice = match self {
            Self::UnknownName { suggestion: Some(name), .. } => {
                return Some(format!("did you mean {name:?}?"));
            }
            Self::UnknownName { kind: "command", .. } => "`camctl si commands` shows them",
            Self::UnknownName { kind: "file", .. } => "`camctl si files` shows them",
            Self::UnknownName { .. } => "`camctl si list` shows them; quote a name that has spaces",
            Self::Unsafe(_) => {
                "mend that first; `camctl si cool TEMP --force` overrides the camera's limits, which can ruin the sensor"
            }
            Self::Restarted => "check its power, and cool it again",
            Self::Aborted => "see whether another program aborted it, or the camera restarted",
            Self::NoTrigger(_) => "check the trigger's cable and settings, or give --for more time",
            Self::Busy => "wait for it, or end it with `camctl si abort`",
            Self::Corrupt { cause: WireError::Crc { .. }, .. } => {
                "check the cable; if every file fails, this camera's CRC differs: use --no-crc"
            }
            _ => return None,
        };
        Some(advice.into())
    }
}

pub(crate) fn lost(error: std::io::Error) -> Error {
    Error::LinkLost(error.to_string())
}

/// An exposure can do without what the camera does not report, but not without the link.
pub(crate) fn if_reported<T>(answer: Result<T>) -> Result<Option<T>> {
    match answer {
        Err(error) if error.class() == FailureClass::Link => Err(error),
        answer => Ok(answer.ok()),
    }
}
