//! What is to go wrong with the simulated camera.

use std::str::FromStr;

use crate::Error;

/// The simulator's options. Start from `Config::default()`, which is this crate's daemon.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Config {
    /// What is to go wrong.
    pub faults: Vec<Fault>,
    /// As the daemon's option of this name. apertus's daemon does not have it.
    pub gains_by_value: bool,
}

impl Config {
    pub(super) fn has(&self, fault: Fault) -> bool {
        self.faults.contains(&fault)
    }

    pub(super) fn is_apertus(&self) -> bool {
        self.has(Fault::Deployed) || self.has(Fault::Patched)
    }

    pub(super) fn has_sticky_bits(&self) -> bool {
        self.has(Fault::StickyBits) || (self.has(Fault::Deployed) && !self.has(Fault::Patched))
    }
}

/// Something that goes wrong. A number is a request, counted from 1 over all clients.
///
/// Parses from the form given with each variant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// `deployed`: all that apertus's daemon was seen to do, on a camera that its firmware has
    /// started. It clears no bit, serves one client at a time, sets one register for a gain, stores
    /// a refused index, reads hex as 0, dies on a word in place of a number, and falls silent once
    /// its replies are too long or 1,020 connections have used up its file descriptors.
    Deployed,
    /// `sticky-bits`: a write sets bits but clears none.
    StickyBits,
    /// `stall@N`: this request is carried out, but not answered.
    Stall(u32),
    /// `disconnect@N`: this request is carried out, and the connection closed.
    Disconnect(u32),
    /// `corrupt@N`: the reply to this request is cut short.
    Corrupt(u32),
    /// `patched`: as `deployed`, but a write does clear bits.
    Patched,
}

impl FromStr for Fault {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.to_ascii_lowercase();
        match lower.split_once('@').map(|(kind, request)| (kind, request.parse())) {
            None if lower == "deployed" => Ok(Self::Deployed),
            None if lower == "patched" => Ok(Self::Patched),
            None if lower == "sticky-bits" => Ok(Self::StickyBits),
            Some(("stall", Ok(request @ 1..))) => Ok(Self::Stall(request)),
            Some(("disconnect", Ok(request @ 1..))) => Ok(Self::Disconnect(request)),
            Some(("corrupt", Ok(request @ 1..))) => Ok(Self::Corrupt(request)),
            _ => Err(Error::Invalid(format!(
                "{text:?} is none of deployed, patched, sticky-bits, stall@N, disconnect@N, corrupt@N"
            ))),
        }
    }
}
