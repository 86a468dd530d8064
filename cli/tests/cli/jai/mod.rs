mod dumps;
mod line;
mod tables;
mod verbs;

use crate::support::Sim;

/// A camera on a pseudo-terminal.
fn camera(options: &str) -> Sim {
    Sim::start("jai", options)
}

/// The simulator's pixel black table, as `table read` writes it.
fn factory_black() -> String {
    (0..1024).map(|pixel| format!("{pixel},{}\n", -16383 + 31 * pixel)).collect()
}
