//! Runs other programs.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

pub fn workspace() -> &'static Path {
    let own = Path::new(env!("CARGO_MANIFEST_DIR"));
    own.parent().unwrap_or(own)
}

/// Where cargo builds.
pub fn target() -> PathBuf {
    workspace().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// A command from a line of words without quotes.
pub fn command(line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words);
    command
}

/// Shows the command, runs it, and fails if it does.
pub fn run(command: &mut Command) -> Result<()> {
    let line = show(command);
    let status = command.status().with_context(|| format!("cannot start `{line}`"))?;
    ensure!(status.success(), "`{line}` ended with {status}");
    Ok(())
}

/// As [`run`], and returns its stdout.
pub fn output(command: &mut Command) -> Result<String> {
    let line = show(command);
    let ended = command.stderr(Stdio::inherit()).output();
    let ended = ended.with_context(|| format!("cannot start `{line}`"))?;
    ensure!(ended.status.success(), "`{line}` ended with {}", ended.status);
    Ok(String::from_utf8(ended.stdout)?)
}

fn show(command: &Command) -> String {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    let line = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    eprintln!("$ {line}");
    line
}

/// Builds the release binary, and returns its path.
pub fn release_binary() -> Result<PathBuf> {
    sh("cargo build --release --locked --package camctl")?;
    Ok(target().join("release/camctl"))
}

/// [`run`]s a line of words.
pub fn sh(line: &str) -> Result<()> {
    run(&mut command(line))
}
