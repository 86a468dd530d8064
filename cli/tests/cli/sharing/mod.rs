//! A second camctl on a camera that another one is using.

mod cooling;
mod guests;
mod network;
mod watching;

use crate::support::{Running, Sim};

const STARTED: &str = "the exposure has started";
const SMALL_FRAME: &str = "expose -t 0.01 --frame 0,0,40,2";

fn sbig(options: &str) -> Sim {
    Sim::start("sbig", &format!("--no-delay {options}")).with_record()
}

/// Starts a verb, and waits until it has logged `words`.
fn holder(sim: &Sim, line: &str, words: &str) -> Running {
    let mut running = sim.spawn(&format!("{line} -v"));
    running.wait_for(words);
    running
}

fn long_exposure(sim: &Sim) -> Running {
    holder(sim, "expose -t 600 --count 3", STARTED)
}
