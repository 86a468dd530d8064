//! The options that every verb takes, and the kinds of argument that many do.

use std::path::{Path, PathBuf};
use std::time::Duration;

use camcore::{deadline, text};
use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{ArgAction, Args, ValueEnum};

use crate::base::failure::Failure;
use crate::base::system::folders;

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct Options {
    /// The camera's address, or @NAME from the config [else: CAMCTL_ZIMPOL and so on, the config,
    /// the protocol's default]
    #[arg(short, long, global = true, value_name = "ADDRESS")]
    pub device: Option<String>,
    /// Use a built-in simulator in place of a camera
    #[arg(long, global = true)]
    pub sim: bool,
    /// How long a reply may take, beyond the exposure or transfer itself [default: 2s; HTTP: 7s]
    #[arg(long, global = true, value_name = "TIME", value_parser = positive_duration, allow_hyphen_values = true)]
    pub timeout: Option<Duration>,
    /// How long to wait for a serial port that another program holds
    #[arg(long, global = true, value_name = "TIME", value_parser = duration, allow_hyphen_values = true)]
    pub wait_port: Option<Duration>,
    #[arg(long, global = true, value_name = "FILE", value_parser = path(), help = folders::CONFIG_HELP)]
    pub config: Option<PathBuf>,
    /// Append each byte to and from the camera to a file, with its time
    #[arg(long, global = true, value_name = "FILE", value_parser = path())]
    pub trace: Option<PathBuf>,
    /// Print results, warnings and errors as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Show no progress and no warnings
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// Log the conversation with the camera to stderr
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub verbose: u8,
}

/// The consent that a verb needs if it erases or endangers something.
#[derive(Args)]
pub struct Consent {
    /// Confirm this action
    #[arg(long)]
    yes: bool,
}

impl Consent {
    /// `consequence` says what the verb would do: "reboot switches the cooling off".
    pub fn require(&self, consequence: &str) -> Result<(), Failure> {
        if self.yes {
            Ok(())
        } else {
            Err(Failure::usage(consequence).advise("add --yes to confirm"))
        }
    }
}

/// Where to move a shutter.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Shutter {
    Open,
    #[value(alias = "closed")]
    Close,
}

/// Parses an argument that is a time: seconds, or a number with a unit.
pub fn duration(typed: &str) -> Result<Duration, text::BadValue> {
    text::parse_seconds(typed).map(deadline::seconds)
}

/// As [`duration`], for a time that cannot be zero.
pub fn positive_duration(typed: &str) -> Result<Duration, String> {
    let time = duration(typed).map_err(|error| error.to_string())?;
    if time.is_zero() { Err("it must be longer than zero".into()) } else { Ok(time) }
}

/// Parses a rate of cooling or warming, in °C a minute. Zero stands for no limit.
pub fn cooling_rate(typed: &str) -> Result<f64, String> {
    match text::parse_real(typed).map_err(|error| error.to_string())? {
        rate if rate >= 0.0 => Ok(rate),
        _ => Err("give the °C a minute without a sign, for cooling too".into()),
    }
}

/// Parses an option that is a path.
pub fn path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().map(|path| expand_home(&path))
}

/// A shell leaves the `~` in `--out=~/frames` alone, and never sees a path in the config.
pub fn expand_home(path: &Path) -> PathBuf {
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path.into(),
    }
}
