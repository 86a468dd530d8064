//! What an INDI driver needs of the system, which Windows lacks.

pub use std::os::windows::fs::symlink_file as symlink;

use crate::base::failure::{Failure, Result};

pub fn require() -> Result<()> {
    Err(Failure::usage("an INDI driver is started by indiserver, which does not run on Windows")
        .advise("`camctl <camera> serve` offers the camera through ASCOM Alpaca"))
}
