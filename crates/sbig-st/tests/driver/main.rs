//! The driver against literal bytes, and against its simulator under a paused clock.

#![allow(clippy::unwrap_used, clippy::panic)]

mod cooling;
mod exposures;
mod freshness;
mod imaging;
mod line;
mod old_frames;
mod once;
mod overlap;
mod pace;
mod packets;
mod pixels;
mod restart;
mod script;
mod scripted;
mod support;
mod transfers;
