//! What every verb has at hand.

use std::io;
use std::time::Duration;

use crate::args::Options;
use crate::camera::{Camera, Place, Target};
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::stop::Stop;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(2);

pub struct Context {
    pub console: Console,
    pub stop: Stop,
    pub options: Options,
}

impl Context {
    pub fn new(options: Options, console: Console) -> io::Result<Self> {
        Ok(Self { console, stop: Stop::listen()?, options })
    }

    /// Where camera `C` is, by the options, the environment and its default.
    pub fn target<C: Camera>(&self) -> Result<Target> {
        let variable = format!("CAMCTL_{}", C::KIND.to_uppercase());
        let from_environment = || std::env::var(&variable).ok().filter(|text| !text.is_empty());
        let place = match (self.options.sim, self.options.device.clone()) {
            (true, Some(_)) => return Err(Failure::usage("--sim and --device exclude each other")),
            (true, None) => Place::Simulator,
            (false, device) => device
                .or_else(from_environment)
                .or_else(|| C::DEFAULT_ADDRESS.map(String::from))
                .map_or(Place::Unknown { variable }, Place::Address),
        };
        Ok(Target {
            place,
            timeout: self.options.timeout.unwrap_or(DEFAULT_TIMEOUT),
            wait_port: self.options.wait_port.unwrap_or_default(),
        })
    }
}
