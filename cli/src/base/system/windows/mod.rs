//! Windows.

pub mod devices;
pub mod folders;
pub mod indi;
pub mod shell;
pub mod signals;
