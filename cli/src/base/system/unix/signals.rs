//! SIGINT, SIGTERM and SIGHUP.

use std::io;
use std::time::Duration;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
pub use signal_hook::low_level::exit;

use crate::base::failure::Exit;

/// The time for winding down after a hangup, if the system limits it.
pub const TIME_AFTER_HANGUP: Option<Duration> = None;

/// Each signal from now on, as the exit code that it stands for. Waiting for one blocks.
pub struct Signals(signal_hook::iterator::Signals);

impl Signals {
    pub fn catch() -> io::Result<Self> {
        // With SIGXFSZ caught, a file past the size limit is a write error like a full disk.
        let caught = [SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hangup());
        signal_hook::iterator::Signals::new(caught).map(Self)
    }
}

impl Iterator for Signals {
    type Item = Exit;

    fn next(&mut self) -> Option<Exit> {
        self.0.forever().find_map(|signal| match signal {
            SIGINT => Some(Exit::Interrupted),
            SIGHUP => Some(Exit::HungUp),
            SIGTERM => Some(Exit::Terminated),
            _ => None,
        })
    }
}

pub fn name(signal: Exit) -> &'static str {
    match signal {
        Exit::Interrupted => "SIGINT",
        Exit::HungUp => "SIGHUP",
        _ => "SIGTERM",
    }
}

/// SIGHUP, unless it is to be ignored, as under `nohup`.
fn hangup() -> Option<i32> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    let ignored = u128::from_str_radix(mask.trim(), 16).ok()?;
    (ignored & 1 << (SIGHUP - 1) == 0).then_some(SIGHUP)
}
