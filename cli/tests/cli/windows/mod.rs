//! What is different on Windows.

mod closing;
mod commands;
mod files;
mod guests;

use crate::support::run;

#[test]
fn what_needs_linux_says_why() {
    for line in ["axiom", "axiom info --sim", "axiom set analog_gain=2 -d socket --json"] {
        run(line).fails(2, "runs only on Linux");
    }
    for line in ["sbig indi", "zimpol indi --sim", "indi-drivers folder"] {
        run(line).fails(2, "does not run on Windows");
    }
}
