//! The lowest layer: output, failures, signals and the system. It knows no camera, verb or option.

pub mod console;
pub mod failure;
pub mod record;
pub mod signals;
pub mod system;
pub mod trace;
