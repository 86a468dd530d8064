//! The command line's outer shape, and the options that every verb takes.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use camcore::{deadline, text};
use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};

use crate::console::Console;
use crate::failure::{Exit, Failure};

/// Control scientific cameras and take their frames.
#[derive(Parser)]
#[command(name = "camctl", version, max_term_width = 100, after_help = AFTER_HELP)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Subcommand)]
pub enum Command {
    #[command(flatten)]
    Camera(Box<crate::cameras::Command>),
    #[command(flatten)]
    Tool(crate::tools::Tool),
}

const AFTER_HELP: &str = "\
Examples:
  camctl zimpol gis --isl 10 --sim -o frames
  camctl zimpol get tc -d cam1.example

Exit codes:
  0 done                 3 not reachable           6 corrupt reply
  1 differs, or not yet  4 timed out or link lost  7 could not write output
  2 bad usage or value   5 refused, or a fault     130, 143 SIGINT, SIGTERM";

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
    /// How long a reply may take, beyond the exposure or transfer itself [default: 2s]
    #[arg(long, global = true, value_name = "TIME", value_parser = positive_duration, allow_hyphen_values = true)]
    pub timeout: Option<Duration>,
    /// How long to wait for a serial port that another program holds
    #[arg(long, global = true, value_name = "TIME", value_parser = duration, allow_hyphen_values = true)]
    pub wait_port: Option<Duration>,
    /// The config file [default: ~/.config/camctl/config.toml]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Append each byte to and from the camera to a file, with its time
    #[arg(long, global = true, value_name = "FILE")]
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

/// Prints the help, the version or a usage error.
pub fn report(error: &clap::Error) -> ExitCode {
    if error.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
        let text = error.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        let message = cause.split_whitespace().collect::<Vec<_>>().join(" ");
        return Console::new(true, false).fail(&Failure::usage(message).advise("see --help"));
    }
    // With the stream closed there is nobody to tell.
    error.print().ok();
    if error.use_stderr() { Exit::Usage.into() } else { ExitCode::SUCCESS }
}
