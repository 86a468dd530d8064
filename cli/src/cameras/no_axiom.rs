//! `camctl axiom` on a system other than Linux, where it only says why it cannot work.

use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, value_parser};

use crate::base::failure::Result;
use crate::context::Context;

const REASON: &str = "an AXIOM is controlled through a socket on the camera itself, so `camctl \
                      axiom` runs only on Linux; log in to the camera, or open its web page";

/// No command line parses as one.
pub enum Invocation {}

impl Invocation {
    /// A config that is shared with a Linux computer may have a table of this name.
    pub const KIND: &str = "axiom";

    pub fn with_examples(verb: Command) -> Command {
        verb
    }

    pub async fn run(self, _: &Context) -> Result<()> {
        match self {}
    }
}

impl Args for Invocation {
    fn augment_args(command: Command) -> Command {
        let words = Arg::new("words").value_parser(value_parser!(OsString)).num_args(0..);
        let words = words.allow_hyphen_values(true).trailing_var_arg(true).hide(true);
        command.arg(words).after_help(format!("Not on this system: {REASON}."))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Invocation {
    fn from_arg_matches(_: &ArgMatches) -> Result<Self, clap::Error> {
        Err(clap::Error::raw(ErrorKind::InvalidSubcommand, REASON))
    }

    fn update_from_arg_matches(&mut self, _: &ArgMatches) -> Result<(), clap::Error> {
        match *self {}
    }
}
