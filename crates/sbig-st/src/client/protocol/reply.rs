//! What the bytes that followed a request amount to.

use crate::commands::{self, Spec};
use crate::wire::{ACK, CAN, NAK, Parsed, START, parse};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Answer {
    Ack,
    Nak,
    Can,
    Packet(Vec<u8>),
    Silence,
    CutOff,
    BadChecksum,
    Noise,
}

impl Answer {
    /// What is wrong with it, given that it was of no use.
    pub fn complaint(&self) -> &'static str {
        match self {
            Self::Ack | Self::Packet(_) => "the reply does not fit the request",
            Self::Nak => "the camera got a bad checksum (NAK)",
            Self::Can => "the camera refused (CAN)",
            Self::Silence => "no reply",
            Self::CutOff => "the reply was cut off",
            Self::BadChecksum => "the reply has a bad checksum",
            Self::Noise => "the reply is no packet, or has an impossible length",
        }
    }
}

impl std::fmt::Display for Answer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Ack => f.write_str("ACK"),
            Self::Packet(data) if data.len() <= 16 => write!(f, "{data:02X?}"),
            Self::Packet(data) => write!(f, "{} bytes", data.len()),
            _ => f.write_str(self.complaint()),
        }
    }
}

#[derive(Debug)]
pub(super) struct Reading {
    pub answer: Answer,
    /// Whether this was surely the camera's one reply, with nothing behind it.
    pub is_clean: bool,
    pub had_late_ack: bool,
    pub had_late_packet: bool,
}

pub(super) fn read_reply(mut bytes: &[u8], spec: Spec) -> Reading {
    // A command outside the table may be answered either way.
    let takes_ack = !spec.has_reply || commands::find(spec.id).is_none();
    let (mut had_late_ack, mut had_late_packet) = (false, false);
    loop {
        match (parse(bytes), bytes) {
            (Parsed::Packet { id, rest, .. }, _) if id != spec.id => {
                bytes = rest;
                had_late_packet = true;
            }
            (_, [ACK, rest @ ..]) if !takes_ack => {
                bytes = rest;
                had_late_ack = true;
            }
            _ => break,
        }
    }
    let (answer, is_clean) = match bytes {
        [] => (Answer::Silence, false),
        [ACK, rest @ ..] => (Answer::Ack, rest.is_empty()),
        [NAK] => (Answer::Nak, true),
        [CAN] => (Answer::Can, true),
        _ => find_packet(bytes, spec.id),
    };
    Reading { answer, is_clean, had_late_ack, had_late_packet }
}

/// Looks past noise and the tail of an earlier reply.
fn find_packet(bytes: &[u8], id: u8) -> (Answer, bool) {
    let mut best = (Answer::Noise, false);
    for start in (0..bytes.len()).filter(|&at| [START, id].starts_with(two_at(bytes, at))) {
        match parse(&bytes[start..]) {
            Parsed::Packet { data, rest, .. } => {
                return (Answer::Packet(data.into()), rest.is_empty());
            }
            Parsed::BadChecksum { rest } if start == 0 => {
                best = (Answer::BadChecksum, rest.is_empty())
            }
            Parsed::Incomplete => best = (Answer::CutOff, false),
            _ => {}
        }
    }
    best
}

fn two_at(bytes: &[u8], at: usize) -> &[u8] {
    &bytes[at..bytes.len().min(at + 2)]
}
