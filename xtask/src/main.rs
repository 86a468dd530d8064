//! Development tasks: `cargo xtask --help`.

#![allow(clippy::print_stdout)]

mod ci;
mod shell;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run the linters and the checks with outside tools, which .ci/run installs
    Ci,
}

fn main() -> anyhow::Result<()> {
    std::env::set_current_dir(shell::workspace())?;
    match Task::parse() {
        Task::Ci => ci::run(),
    }
}
