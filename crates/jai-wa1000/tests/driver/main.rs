//! The driver against literal bytes and against the simulator, under a paused clock.

#![allow(clippy::unwrap_used, clippy::panic)]

mod backup;
mod calibration;
mod conversion_gain;
mod document;
mod link;
mod pauses;
mod procedures;
mod rules;
mod script;
mod simulator;
mod tables;
