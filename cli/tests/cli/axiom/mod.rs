mod daemon;
mod deployed;
mod handlers;
mod settings;
mod web;

use crate::support::Sim;

const FIVE_REGISTERS: &str = "get reg115 reg116 reg100 reg87 reg88";
const GAIN_2: &str = "reg115=1\nreg116=981\nreg100=1\nreg87=2000\nreg88=2000\n";

/// Ours, ours with gains by value, and apertus's once it is patched.
fn daemons() -> [Sim; 3] {
    ["", "--gains-by-value", "--fault patched"].map(|options| Sim::start("axiom", options))
}
