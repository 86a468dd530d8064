//! The command line's outer shape.

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::base::console::Console;
use crate::base::failure::{Exit, Failure};
use crate::context::options::Options;
use crate::verbs::imaging::indi;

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
  1 condition not met    4 timed out or link lost  7 could not write output
  2 bad usage or value   5 refused, or a fault     129, 130, 143 a signal";

/// The command line, and the names of its two subcommands, such as `sbig` and `expose`.
pub fn parse() -> Result<(Cli, [String; 2]), clap::Error> {
    let matches = Cli::command().try_get_matches_from(words())?;
    let verb = matches.subcommand().and_then(|(_, camera)| camera.subcommand_name());
    let names = [matches.subcommand_name(), verb].map(|name| name.unwrap_or_default().into());
    let cli = Cli::from_arg_matches(&matches).map_err(|error| error.format(&mut Cli::command()))?;
    Ok((cli, names))
}

/// The command line. `indiserver` passes no arguments, so a driver's name stands for them.
fn words() -> Vec<OsString> {
    let mut words: Vec<_> = std::env::args_os().collect();
    let name = words.first().and_then(|it| Path::new(it).file_name()?.to_str());
    if let Some(kind) = indi::KINDS.into_iter().find(|kind| name == Some(&indi::program(kind))) {
        words.splice(..1, ["camctl", kind, "indi"].map(OsString::from));
    }
    words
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

#[cfg(test)]
mod tests {
    use clap::{Command, CommandFactory, Parser};

    use super::Cli;

    fn check(verb: &Command, path: &str) {
        let path = format!("{path}{} ", verb.get_name());
        for inner in verb.get_subcommands().filter(|it| !it.is_hide_set()) {
            check(inner, &path);
        }
        let help = verb.get_after_help().map(ToString::to_string).unwrap_or_default();
        assert!(verb.has_subcommands() || help.contains(path.trim_end()), "{path}has no example");
        for example in help.lines().filter(|line| line.starts_with("  camctl ")) {
            let words = shlex::split(example).unwrap();
            let command =
                words.iter().take_while(|word| !["|", ">", "<", "&"].contains(&word.as_str()));
            if let Err(error) = Cli::try_parse_from(command) {
                panic!("{example}: {error}");
            }
        }
    }

    #[test]
    fn every_verb_has_an_example_and_every_example_parses() {
        check(&Cli::command(), "");
    }
}
