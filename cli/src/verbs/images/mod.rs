//! Image files: from a camera's frame to a whole, synced file under a name of its own.

mod args;
mod fits;
mod folder;
mod header;
pub mod keywords;
mod names;
mod preview;
mod recorder;
mod tiff;
mod user_cards;
mod writer;

use std::time::SystemTime;

use bytes::Bytes;
use camcore::Image;

pub use self::args::ImageArgs;
pub use self::header::Header;
pub use self::keywords::Keyword;
pub use self::recorder::Recorder;
pub use self::user_cards::UserCard;

/// One frame to save.
pub struct Shot {
    pub contents: Contents,
    /// When the exposure began, if that is known.
    pub started: Option<SystemTime>,
    /// In seconds, if known.
    pub exposure: Option<f64>,
    /// All else that the camera said about it.
    pub header: Header,
}

pub enum Contents {
    /// To be written as FITS or TIFF.
    Image(Image),
    /// A finished file in the camera's own format, in pieces, with the pixels for `--preview`.
    OwnFormat { pieces: Vec<Bytes>, preview: Option<Image> },
}
