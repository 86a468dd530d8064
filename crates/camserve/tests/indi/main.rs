//! The INDI driver, over a camera that the tests steer.

// indiserver does not run on Windows.
#![cfg(unix)]
#![allow(clippy::unwrap_used, clippy::panic)]

#[expect(dead_code, reason = "the other servers' tests use the rest")]
#[path = "../serving/camera.rs"]
mod camera;
mod client;
mod connection;
mod control;
mod frames;
mod header;
mod saved;
mod snooping;
