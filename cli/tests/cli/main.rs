//! The real binary against simulators on loopback ports and pseudo-terminals.

#![allow(clippy::unwrap_used, clippy::panic)]

mod contract;
mod image_files;
mod support;
mod zimpol;
