//! The real binary against simulators on loopback ports and pseudo-terminals.

#![allow(clippy::unwrap_used, clippy::panic)]

mod axiom;
mod config;
mod contract;
mod dumps;
mod image_files;
mod jai;
mod polling;
mod sbig;
mod si;
mod support;
mod zimpol;
