//! What every verb has at hand.

use std::cell::OnceCell;
use std::io;
use std::time::Duration;

use crate::args::Options;
use crate::camera::{Camera, Place, Target};
use crate::config::{Config, Profile};
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::images::Hooks;
use crate::stop::Stop;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(2);

pub struct Context {
    pub console: Console,
    pub stop: Stop,
    pub options: Options,
    pub hooks: Hooks,
    config: OnceCell<Result<Config>>,
}

impl Context {
    pub fn new(options: Options, console: Console) -> io::Result<Self> {
        let stop = Stop::listen()?;
        Ok(Self { console, stop, options, hooks: Hooks::default(), config: OnceCell::new() })
    }

    /// What the config says about the camera in use, with the address that the user chose.
    pub fn profile<C: Camera>(&self) -> Result<Profile> {
        let config = self.config.get_or_init(|| Config::load(self.options.config.as_deref()));
        let from_environment = || {
            std::env::var(variable::<C>()).ok().filter(|text| !text.is_empty() && !self.options.sim)
        };
        let address = self.options.device.clone().or_else(from_environment);
        config.as_ref().map_err(Failure::clone)?.profile(C::KIND, address)
    }

    /// Where camera `C` is, by the options, the environment, the config and its default.
    pub fn target<C: Camera>(&self) -> Result<Target> {
        if self.options.sim && self.options.device.is_some() {
            return Err(Failure::usage("--sim and --device exclude each other"));
        }
        let profile = self.profile::<C>()?;
        let place = match profile.address.or(C::DEFAULT_ADDRESS.map(String::from)) {
            _ if self.options.sim => Place::Simulator,
            Some(address) => Place::Address(address),
            None => Place::Unknown { variable: variable::<C>() },
        };
        Ok(Target {
            place,
            timeout: self.options.timeout.or(profile.timeout).unwrap_or(DEFAULT_TIMEOUT),
            wait_port: self.options.wait_port.unwrap_or_default(),
        })
    }
}

fn variable<C: Camera>() -> String {
    format!("CAMCTL_{}", C::KIND.to_uppercase())
}
