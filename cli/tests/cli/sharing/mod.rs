//! A second camctl on a camera that another one is using.

mod cooling;
mod guests;
mod network;
#[cfg(target_os = "linux")]
mod socket;
mod watching;

use crate::record::{SHORT, STARTED, sbig};
use crate::support::{Running, Sim};

/// Starts a verb, and waits until it has logged `words`.
fn holder(sim: &Sim, line: &str, words: &str) -> Running {
    let mut running = sim.spawn(&format!("{line} -v"));
    running.wait_for(words);
    running
}

fn long_exposure(sim: &Sim) -> Running {
    holder(sim, "expose -t 600 --count 3", STARTED)
}
