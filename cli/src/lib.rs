//! The inside of the `camctl` binary: arguments, output and image files. It is a library only so
//! that it can be fuzzed, and has no API: programs use the driver crates.

mod args;
mod camera;
mod cameras;
mod config;
mod console;
mod context;
mod cooling;
mod document;
mod failure;
#[cfg(fuzzing)]
pub mod fuzzing;
mod images;
mod logging;
mod stop;
mod tools;
mod trace;
mod user_file;
mod value;
mod verbs;

use std::process::ExitCode;

use clap::Parser;

use crate::args::{Cli, Command};
use crate::console::Console;
use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::trace::Trace;

#[doc(hidden)]
pub fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return args::report(&error),
    };
    let console = Console::new(cli.options.json, cli.options.quiet);
    match run(cli, &console).and_then(|()| console.finish()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => console.fail(&failure),
    }
}

fn run(cli: Cli, console: &Console) -> Result<()> {
    let cannot_start = |error| Failure::new(Exit::Output, format!("cannot start: {error}"));
    let command = match cli.command {
        Command::Camera(command) => command,
        Command::Tool(tool) => return tool.run(console),
    };
    let trace = cli.options.trace.as_deref().map(Trace::open).transpose()?;
    logging::start(&cli.options, trace.clone());
    let context = Context::new(cli.options, console.clone()).map_err(cannot_start)?;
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
