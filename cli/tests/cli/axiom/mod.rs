mod daemon;
mod settings;
mod web;

use crate::support::Sim;

const FIVE_REGISTERS: &str = "get reg115 reg116 reg100 reg87 reg88";
const GAIN_2: &str = "reg115=1\nreg116=981\nreg100=1\nreg87=2000\nreg88=2000\n";

/// Our daemon, and one with the faults of apertus's.
fn both() -> [Sim; 2] {
    [Sim::start("axiom", ""), Sim::start("axiom", "--fault deployed")]
}
