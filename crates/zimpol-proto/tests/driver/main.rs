//! The driver against bytes worked out from the protocol document, under a virtual clock.

#![allow(clippy::unwrap_used, clippy::panic)]

mod changes;
mod client;
mod cooling;
mod imaging;
mod irsol;
mod pairs;
mod params;
mod script;
mod series;
mod simulator;
mod wire;
mod wire_properties;
