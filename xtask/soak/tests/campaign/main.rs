//! Each real client against its simulator, through a link that fails at random.
//!
//! `cargo test` runs a quick slice, and `cargo xtask soak` the whole campaign.

#![allow(clippy::unwrap_used, clippy::panic, clippy::print_stdout)]

mod axiom;
mod grabber;
mod injector;
mod jai;
mod links;
mod night;
mod odd;
mod relay;
mod runner;
mod sbig;
mod si;
mod si_http;
mod tally;
mod zimpol;
