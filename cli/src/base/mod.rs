//! The lowest layer: output, failures and signals. It knows no camera, verb or option.

pub mod console;
pub mod failure;
pub mod record;
pub mod signals;
pub mod trace;
