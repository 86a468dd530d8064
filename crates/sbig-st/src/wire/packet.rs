//! The frame around every command and reply.

use byteorder::{ByteOrder, LittleEndian};

use super::Field;

/// The first byte of a packet.
pub const START: u8 = 0xA5;
/// The whole reply to a good command that returns nothing.
pub const ACK: u8 = 0x06;
/// The whole reply to a packet with a bad checksum.
pub const NAK: u8 = 0x15;
/// The whole reply to a bad command, length or parameter.
pub const CAN: u8 = 0x18;
/// The size of the camera's buffers, in bytes.
pub const LONGEST_PACKET: usize = 1024;

const HEAD: usize = 4;
const OVERHEAD: usize = HEAD + 2;

/// The packet for command `id`. `None` if it would not fit the camera's buffer.
pub fn packet(id: u8, data: &[u8]) -> Option<Vec<u8>> {
    (data.len() + OVERHEAD <= LONGEST_PACKET).then(|| {
        let mut bytes = [&[START, id], &(data.len() as u16).encode()[..], data].concat();
        checksum(&bytes).put(&mut bytes);
        bytes
    })
}

fn checksum(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte.into()))
}

/// What some bytes begin with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parsed<'a> {
    /// A whole packet.
    Packet {
        /// The command.
        id: u8,
        /// The parameters.
        data: &'a [u8],
        /// The bytes that follow it.
        rest: &'a [u8],
    },
    /// A packet of the announced length, whose sum is wrong.
    BadChecksum {
        /// The bytes that follow it.
        rest: &'a [u8],
    },
    /// What may still become a packet.
    Incomplete,
    /// No start byte, or a length past [`LONGEST_PACKET`].
    Noise,
}

/// Reads the packet at the start of `bytes`.
pub fn parse(bytes: &[u8]) -> Parsed<'_> {
    let (id, length) = match *bytes {
        [START, id, _, _, ..] => (id, usize::from(LittleEndian::read_u16(&bytes[2..]))),
        [] | [START, ..] => return Parsed::Incomplete,
        _ => return Parsed::Noise,
    };
    if length + OVERHEAD > LONGEST_PACKET {
        return Parsed::Noise;
    }
    match bytes.split_at_checked(HEAD + length) {
        Some((summed, [low, high, rest @ ..]))
            if checksum(summed) == LittleEndian::read_u16(&[*low, *high]) =>
        {
            Parsed::Packet { id, data: &summed[HEAD..], rest }
        }
        Some((_, [_, _, rest @ ..])) => Parsed::BadChecksum { rest },
        _ => Parsed::Incomplete,
    }
}
