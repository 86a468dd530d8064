//! What an INDI driver needs of the system.

pub use std::os::unix::fs::symlink;

use crate::base::failure::Result;

pub fn require() -> Result<()> {
    Ok(())
}
