//! The inside of the `camctl` binary: arguments and output. It is a library only so
//! that it can be fuzzed, and has no API: programs use the driver crates.

mod arguments;
mod base;
mod cameras;
mod context;
#[cfg(fuzzing)]
pub mod fuzzing;
mod tools;
mod verbs;

use std::process::ExitCode;

use clap::CommandFactory;

use crate::arguments::{Cli, Command};
use crate::base::console::Console;
use crate::base::failure::{Exit, Failure, Result};
use crate::base::trace::Trace;
use crate::context::{Context, logging};

#[doc(hidden)]
pub fn main() -> ExitCode {
    let (cli, words) = match arguments::parse() {
        Ok(parsed) => parsed,
        Err(error) => return arguments::report(&error),
    };
    let console = Console::new(cli.options.json, cli.options.quiet);
    match run(cli, words, &console).and_then(|()| console.finish()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => console.fail(&failure),
    }
}

fn run(cli: Cli, words: [String; 2], console: &Console) -> Result<()> {
    let cannot_start = |error| Failure::new(Exit::Output, format!("cannot start: {error}"));
    let command = match cli.command {
        Command::Camera(command) => command,
        Command::Tool(tool) => return tool.run(Cli::command(), &cli.options, console),
    };
    let trace = cli.options.trace.as_deref().map(Trace::open).transpose()?;
    logging::start(&cli.options, trace.clone());
    let context =
        Context::new(words, cli.options, console.clone(), cameras::KINDS).map_err(cannot_start)?;
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(cannot_start)?;
    let result = runtime.block_on(command.run(&context));
    // A name lookup that timed out may still block one of its threads.
    runtime.shutdown_background();
    match trace {
        Some(trace) => trace.finish(result),
        None => result,
    }
}
