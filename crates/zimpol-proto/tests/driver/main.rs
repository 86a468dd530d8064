//! The driver against bytes worked out from the protocol document, under a virtual clock.

#![allow(clippy::unwrap_used, clippy::panic)]

mod client;
mod cooling;
mod imaging;
mod params;
mod script;
mod series;
mod simulator;
mod wire;
mod wire_properties;
