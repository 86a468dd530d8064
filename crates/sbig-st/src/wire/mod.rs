//! Packets, parameters and pixels to and from bytes. No port, no clock.
//!
//! ```
//! use sbig_st::wire;
//!
//! assert_eq!(wire::packet(0x19, &[]), Some(vec![0xA5, 0x19, 0, 0, 0xBE, 0]));
//! assert_eq!(wire::compress(&[1000, 999]).bytes, [0x03, 0xE8, 0x7F]);
//! ```

mod compression;
mod field;
mod packet;

pub use self::compression::{Compressed, Decompressed, compress, decompress};
pub use self::field::Field;
pub(crate) use self::field::from_bcd;
pub use self::packet::{ACK, CAN, LONGEST_PACKET, NAK, Parsed, START, packet, parse};
