//! The driver against recorded bytes, a scripted peer, its simulator and its own daemon.

#![allow(clippy::unwrap_used, clippy::panic)]

mod client;
mod daemon;
mod guard;
mod handlers;
mod limits;
mod link;
mod sticky;
mod support;
mod unfinished;
mod wire;
