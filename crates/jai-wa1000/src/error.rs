//! What can go wrong.

use std::time::Duration;

use camcore::link::OpenError;
use camcore::text::counted;
use camcore::{Classified, FailureClass};

use crate::calibration::{Calibration, Verdict};
use crate::wire::Refusal;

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
    /// Nothing answered, at any rate that the link can use.
    #[error("timed out: the camera answers at no baud rate that this link can use")]
    Silent,
    /// The camera did not answer in time. It may still carry out the request.
    #[error("timed out after {waited:.1?} waiting for {awaited}")]
    #[non_exhaustive]
    Timeout {
        /// What did not come.
        awaited: String,
        /// How long it was given.
        waited: Duration,
    },
    /// The link ended.
    #[error("link lost: {0}")]
    LinkLost(String),
    /// The camera did not keep a new baud rate. The client has found it again, and can go on.
    #[error("the camera did not keep {asked} baud, and fell back to {actual}")]
    #[non_exhaustive]
    FellBack {
        /// The rate asked for.
        asked: u32,
        /// The camera's rate.
        actual: u32,
    },
    /// The adapter, terminal server or frame grabber lacks this rate. The camera was not asked.
    #[error("the serial port refused {0} baud")]
    UnsupportedBaud(u32),
    /// The camera answered with one of its two errors.
    #[error("the camera refused {request}: {refusal}")]
    #[non_exhaustive]
    Refused {
        /// What was sent.
        request: String,
        /// What the camera said.
        refusal: Refusal,
    },
    /// A calibration ended without success.
    #[error("the {calibration} calibration failed: {}", verdict.meaning())]
    #[non_exhaustive]
    CalibrationFailed {
        /// What was run.
        calibration: Calibration,
        /// How it ended.
        verdict: Verdict,
    },
    /// A table reads back differently from what was written.
    #[error("{code}[{index}] reads back as {read}, not the {written} written")]
    #[non_exhaustive]
    Mismatch {
        /// The table.
        code: &'static str,
        /// The first place that differs.
        index: usize,
        /// The value sent.
        written: i32,
        /// The camera's value.
        read: i32,
    },
    /// A pass stopped midway, so nobody knows where the table's hidden index stands.
    #[error(
        "{cause}; the pass over {code} broke after {}, so the camera needs a reset",
        counted(done, "value")
    )]
    #[non_exhaustive]
    BrokenPass {
        /// The table.
        code: &'static str,
        /// The number of values that the camera had answered for.
        done: usize,
        /// What stopped it. It gives this error its class.
        cause: Box<Error>,
    },
    /// A reply cannot be read, or is past a limit.
    #[error("corrupt reply: {0}")]
    Corrupt(String),
    /// The camera acknowledged a write that a procedure depends on, but holds another value.
    #[error("{code} reads back as {read}, not the {written} written")]
    #[non_exhaustive]
    NotTaken {
        /// The setting.
        code: &'static str,
        /// The value sent.
        written: i32,
        /// The camera's value.
        read: i32,
    },
    /// A calibration's selector could not be put back, so the user's data may be in use.
    #[error("{cause}; {code} may still be at user, so set {code}={original} to put it back")]
    #[non_exhaustive]
    SelectorNotRestored {
        /// The selector.
        code: &'static str,
        /// Its value before the calibration.
        original: i32,
        /// The first thing that failed. It gives this error its class.
        cause: Box<Error>,
    },
}

impl Classified for Error {
    fn class(&self) -> FailureClass {
        match self {
            Self::Invalid(_) => FailureClass::Invalid,
            Self::Open(error) => error.class(),
            Self::Silent | Self::Timeout { .. } | Self::LinkLost(_) | Self::FellBack { .. } => {
                FailureClass::Link
            }
            Self::Refused { .. }
            | Self::UnsupportedBaud(_)
            | Self::CalibrationFailed { .. }
            | Self::Mismatch { .. }
            | Self::NotTaken { .. } => FailureClass::Refused,
            Self::BrokenPass { cause, .. } | Self::SelectorNotRestored { cause, .. } => {
                cause.class()
            }
            Self::Corrupt(_) => FailureClass::Corrupt,
        }
    }

    fn advice(&self) -> Option<String> {
        let advice = match self {
            Self::Silent => {
                "check the camera's power and cable, and that this is its serial port; a terminal \
                 server's baud rate must be the camera's (usually 9600)"
            }
            Self::UnsupportedBaud(_) => "use a rate that the adapter, server or grabber has",
            Self::FellBack { .. } => {
                "use a lower rate: the cable or adapter may not carry this one"
            }
            Self::CalibrationFailed { calibration, verdict } => match (calibration, verdict) {
                (Calibration::Black, Verdict::TooBright) => "cap the lens, and calibrate again",
                (Calibration::Black, Verdict::TooDark) => "raise the black level (BL1S, BL2S)",
                (_, Verdict::TooBright) => "use less light, a shorter exposure or less gain",
                (_, Verdict::TooDark) => "uncap the lens; use more light, exposure or gain",
                _ => "check that the sensor gets triggers, or use the internal one (TG=0, TG2=0)",
            },
            Self::Mismatch { .. } => "check the cable, reset the camera, and write the table again",
            Self::BrokenPass { .. } => {
                "reset the camera or switch it off and on before any other table is read or \
                 written; that drops the settings that were not saved"
            }
            Self::SelectorNotRestored { cause, .. } => return cause.advice(),
            _ => return None,
        };
        Some(advice.into())
    }
}

pub(crate) fn lost(error: std::io::Error) -> Error {
    Error::LinkLost(error.to_string())
}

/// A camera's or a user's text, short enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}
