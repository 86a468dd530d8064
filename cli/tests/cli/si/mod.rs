mod cooling;
mod discover;
mod expose;
mod faults;
mod files;
mod settings;

use crate::support::Sim;

/// A camera on a pseudo-terminal, and one that serves HTTP.
fn both_links() -> [Sim; 2] {
    [Sim::start("si", ""), Sim::start("si", "--http")]
}
