//! The driver against literal bytes, scripted cameras and its simulator, under a paused clock.

#![allow(clippy::unwrap_used, clippy::panic)]

mod commands;
mod descriptions;
mod discovery;
mod engine;
mod geometry;
mod header;
mod http;
mod imaging;
mod pace;
mod properties;
mod script;
mod serial;
mod settings;
mod simulator;
mod steps;
mod values;
mod wire;
mod xml;
