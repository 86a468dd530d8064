//! The camera's record: what the next camctl does after `kill -9`.

mod files;
mod head_offset;
mod last;
mod putting_back;
mod servers;

use std::path::PathBuf;

use crate::support::{Ended, Fits, Sim};

pub const STARTED: &str = "the exposure has started";
pub const SHORT: &str = "expose -t 0.01 --frame 0,0,40,2";

/// A camera whose frames have noise, and so differ.
pub fn sbig(options: &str) -> Sim {
    Sim::start("sbig", &format!("--no-delay {options}")).with_record()
}

fn si(options: &str) -> Sim {
    Sim::start("si", &format!("--http {options}")).with_record()
}

/// Runs a verb until it has logged `words`, and kills it.
fn kill_at(sim: &Sim, line: &str, words: &str) {
    sim.spawn(&format!("{line} -v")).wait_for(words);
}

fn kill_si_exposure(sim: &Sim, line: &str) {
    kill_at(sim, line, "progress:");
}

/// The one file that a run has saved.
#[track_caller]
fn saved(sim: &Sim, ended: &Ended) -> Fits {
    assert_eq!(ended.stdout.lines().count(), 1, "{ended:?}");
    Fits::read(sim.folder().join(ended.stdout.trim_end()))
}

fn size(fits: &Fits) -> [f64; 2] {
    ["NAXIS1", "NAXIS2"].map(|key| fits.number(key))
}

fn record_file(sim: &Sim) -> PathBuf {
    let files = crate::support::files(sim.state_home().join("camctl"));
    files.into_iter().find(|path| path.extension().is_some_and(|it| it == "json")).unwrap()
}
