//! What can go wrong.

use std::io;
use std::path::PathBuf;

use camcore::{Classified, FailureClass};

/// The result of a call to this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a frame was not saved.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A name, a header card or another option cannot be used.
    #[error("{0}")]
    Invalid(String),
    /// The folder does not take the file.
    #[error("cannot write to {}: {cause}", folder.display())]
    #[non_exhaustive]
    Write {
        /// Where the file was to go.
        folder: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

impl Classified for Error {
    fn class(&self) -> FailureClass {
        match self {
            Self::Invalid(_) => FailureClass::Invalid,
            Self::Write { .. } => FailureClass::Output,
        }
    }
}
