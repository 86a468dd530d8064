//! The real binary against simulators on loopback ports and pseudo-terminals.

#![allow(clippy::unwrap_used, clippy::panic)]

#[cfg(target_os = "linux")]
mod axiom;
#[cfg(target_os = "linux")]
mod between;
mod config;
mod contract;
mod cooling;
mod cut_short;
mod dumps;
mod flats;
mod folders;
#[cfg(target_os = "linux")]
mod hardship;
mod image_files;
mod imaging;
mod indi;
mod jai;
mod links;
mod nights;
mod polling;
mod record;
mod sbig;
mod scenes;
mod serve;
mod sharing;
mod si;
mod snapshots;
mod sums;
mod support;
#[cfg(windows)]
mod windows;
mod zimpol;
