//! Requests, replies, file transfers and images, to and from bytes. No socket, no clock.

pub(crate) mod discovery;
mod image;
mod reply;
mod request;
mod transfer;

pub use self::discovery::{Announcement, DISCOVERY_PORT};
pub use self::image::{Card, ImageFile};
pub(crate) use self::reply::Reply;
pub use self::request::Request;
pub use self::transfer::{Transfer, crc, read_transfer, write_transfer};

/// The most bytes that a file may have.
pub const MAX_FILE: usize = 16 << 20;
/// The most bytes that an image may have.
pub const MAX_IMAGE: usize = 512 << 20;
/// The most bytes that the reply to a command may have.
pub const MAX_REPLY: usize = 1 << 20;

/// Why bytes are not what they should be.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum WireError {
    /// It has, or announces, more than this many bytes.
    #[error("it is larger than the limit of {} MiB", .0 >> 20)]
    TooLarge(usize),
    /// It stopped after this many bytes.
    #[error("it breaks off after {0} bytes")]
    Cut(usize),
    /// The byte count that follows a file is not its length.
    #[error("it has {received} bytes, and its byte count says {announced}")]
    #[non_exhaustive]
    Length {
        /// The camera's count.
        announced: usize,
        /// The length as received.
        received: usize,
    },
    /// The CRC that follows a file is not that of its bytes.
    #[error("its CRC is {computed}, and the camera's {announced} (--no-crc skips this check)")]
    #[non_exhaustive]
    Crc {
        /// The camera's CRC, as sent.
        announced: String,
        /// The CRC of the bytes received.
        computed: u32,
    },
    /// It is XML with this root element, which is not a camera's.
    #[error("its root element is <{0}>, not <si_data>")]
    Foreign(String),
    /// It does not have its proper form, or is past a limit of the XML reader.
    #[error("{0}")]
    Malformed(String),
}
