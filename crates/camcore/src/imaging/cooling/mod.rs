//! Cooling a sensor, watching over it, and warming it again.

mod call;
mod command;
mod cooler;
mod loss;
mod monitor;
mod phase;
mod ramp;
mod reports;
mod settling;
mod supervisor;
mod task;
mod waits;

pub use self::call::{CoolerCall, CoolerReply};
pub use self::command::CoolerCommand;
pub use self::cooler::{Cooler, CoolerState};
pub use self::phase::{CoolingPhase, CoolingRules};
pub use self::supervisor::Supervisor;
pub use self::waits::{wait_until_cold, wait_until_warm};
