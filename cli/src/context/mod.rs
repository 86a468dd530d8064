//! What every verb has at hand: the options, the config, the console and the signals.

mod address;
pub mod camera_record;
pub mod config;
pub mod document;
pub mod hooks;
mod lock_file;
pub mod logging;
pub mod options;
pub mod sharing;
mod target;
pub mod user_file;

use std::cell::{OnceCell, RefCell};
use std::io;
use std::rc::Rc;
use std::time::Duration;

use self::config::{Config, Profile};
use self::hooks::Hooks;
use self::options::Options;
use self::sharing::Sharing;
pub use self::target::{Place, Target, new_seed};
use crate::base::console::Console;
use crate::base::failure::{Failure, Result};
use crate::base::signals::Stop;

/// A series with `--sim` names its kind of camera here, for the camctl commands in its `--between`.
pub const SIMULATED_VARIABLE: &str = "CAMCTL_REHEARSAL";

pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(2);

pub struct Context {
    pub console: Console,
    pub stop: Stop,
    pub options: Options,
    pub hooks: Hooks,
    pub sharing: Rc<Sharing>,
    /// An address that the user has chosen since the start. It goes before all others.
    pub chosen_address: RefCell<Option<String>>,
    /// The words that name cameras.
    kinds: &'static [&'static str],
    config: OnceCell<Result<Config>>,
}

impl Context {
    /// `command` is the camera's word and the verb.
    pub fn new(
        command: [String; 2],
        mut options: Options,
        console: Console,
        kinds: &'static [&str],
    ) -> io::Result<Self> {
        if std::env::var(SIMULATED_VARIABLE).is_ok_and(|kind| kind == command[0]) {
            options.sim = true;
            options.device = None;
        }
        let stop = Stop::listen()?;
        let sharing = Rc::new(Sharing::new(command, stop.clone()));
        let (hooks, chosen_address, config) = Default::default();
        Ok(Self { console, stop, options, hooks, sharing, chosen_address, kinds, config })
    }

    /// What the config says about the camera in use, with the address that the user chose.
    pub fn profile(&self, kind: &str) -> Result<Profile> {
        let config =
            self.config.get_or_init(|| Config::load(self.options.config.as_deref(), self.kinds));
        let from_environment = || {
            std::env::var(variable(kind)).ok().filter(|text| !text.is_empty() && !self.options.sim)
        };
        let chosen = self.chosen_address.borrow().clone();
        let address = chosen.or(self.options.device.clone()).or_else(from_environment);
        config.as_ref().map_err(Failure::clone)?.profile(kind, address)
    }

    /// Where the camera is, by the options, the environment, the config and its default.
    pub fn target(&self, kind: &str, default_address: Option<&str>) -> Result<Target> {
        if self.options.sim && self.options.device.is_some() {
            return Err(Failure::usage("--sim and --device exclude each other"));
        }
        let profile = self.profile(kind)?;
        let place = match profile.address.or(default_address.map(String::from)) {
            _ if self.options.sim => Place::Simulator,
            Some(address) => Place::Address(address),
            None => Place::Unknown { variable: variable(kind) },
        };
        let timeout = self.options.timeout.or(profile.timeout);
        Ok(Target {
            place,
            timeout: timeout.unwrap_or(DEFAULT_TIMEOUT),
            is_timeout_chosen: timeout.is_some(),
            wait_port: self.options.wait_port,
            sharing: self.sharing.clone(),
            console: self.console.clone(),
            server_baud: Default::default(),
            world: camsim::World::with_seed(new_seed()),
        })
    }
}

/// The environment variable that holds the address of this kind of camera.
pub fn variable(kind: &str) -> String {
    format!("CAMCTL_{}", kind.to_uppercase())
}
