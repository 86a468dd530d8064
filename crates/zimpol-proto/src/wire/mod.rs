//! Messages to and from bytes. No socket, no clock.
//!
//! ```
//! use zimpol_proto::wire::{Decoder, Message, Style};
//!
//! let mut decoder = Decoder::new();
//! decoder.push(b"gis: Do");
//! assert_eq!(decoder.next_message()?, None);
//! decoder.push(b"ne\r\n");
//! let done = decoder.next_message()?.expect("the line is whole");
//! assert_eq!(done, Message::Done("gis".parse()?));
//! assert_eq!(done.encode(Style::Camera)?, b"gis;\r\n");
//! # Ok::<(), zimpol_proto::wire::WireError>(())
//! ```

mod block;
mod decoder;
mod encode;
mod framing;
mod message;
mod parse;

pub use block::{Block, Element};
pub use decoder::Decoder;
pub(crate) use decoder::Received;
pub use encode::Style;
pub use message::{Command, Message, Reference, Value};

/// The most bytes in a message, apart from its line end and the data of its block.
pub const MAX_TEXT: usize = 64 * 1024;
/// The most levels of status messages, braces or blocks inside one another.
pub const MAX_NESTING: usize = 16;
/// The most bytes of data in a block.
pub const MAX_BLOCK: usize = 256 * 1024 * 1024;

const SOH: u8 = 0x01;
const STX: u8 = 0x02;
const ETX: u8 = 0x03;
const EOT: u8 = 0x04;

/// Bytes that cannot be read as messages, or a message that cannot be written as bytes.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum WireError {
    /// Past [`MAX_TEXT`].
    #[error("a message is longer than the limit of 64 KiB")]
    TextTooLong,
    /// Past [`MAX_NESTING`].
    #[error("a message is nested deeper than the limit of 16 levels")]
    TooDeep,
    /// Past [`MAX_BLOCK`].
    #[error("a binary block is larger than the limit of 256 MiB")]
    BlockTooLarge,
    /// A block whose type, size or end is wrong.
    #[error("a binary block {0}")]
    BadBlock(&'static str),
    /// The grammar has no way to write this.
    #[error("{0}")]
    Unwritable(String),
}
