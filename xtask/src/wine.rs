//! Builds for Windows, and runs the tests and the checks under Wine.

use std::process::Command;

use anyhow::Result;

use crate::cross::{PORTABLE_LIBRARIES, WINDOWS};
use crate::{dist, shell};

const WITH_WINE: &str = "xtask/checks/with-wine";
/// The part of the tests that CI has time for: those of the code that differs on Windows.
const OF_WINDOWS: [&str; 5] = ["windows::", "sharing::", "context::", "image_files::", "folder::"];
const TEST: &str = "test --package camctl --package camfile --tests";
/// Wine 8 at times keeps the connection of a killed process open, and its simulator occupied.
const SKIPPED: [&str; 2] = ["--skip", "a_killed_holder"];

/// Builds all that [`check`] runs.
pub fn build() -> Result<()> {
    shell::run(cargo(TEST)?.arg("--no-run"))?;
    shell::run(&mut cargo("rustc --package fake-grabber --lib --crate-type cdylib")?)
}

/// Runs a part of the tests, and the checks with outside tools.
pub fn check() -> Result<()> {
    shell::run(cargo(TEST)?.arg("--").args(OF_WINDOWS).args(SKIPPED))?;

    let scratch = tempfile::tempdir()?;
    let archive = dist::pack(&WINDOWS.checked_file("camctl.exe"), WINDOWS.triple, scratch.path())?;
    let mut checks = Command::new(WITH_WINE);
    checks.args(["pytest", "--quiet", "xtask/checks/windows.py"]);
    checks.env("CAMCTL", shell::release_binary()?).env("WINDOWS_ARCHIVE", archive);
    shell::run(checks.env("GRABBER_DLL", WINDOWS.checked_file("fake_grabber.dll")))
}

/// Runs all tests that the hosted workflow runs on Windows, or those that `filters` name.
pub fn test(filters: &[String]) -> Result<()> {
    let mut cargo = cargo("test --no-fail-fast --package camctl")?;
    cargo.args(PORTABLE_LIBRARIES.map(|name| format!("--package={name}")));
    shell::run(cargo.args(["--tests", "--"]).args(filters))
}

fn cargo(words: &str) -> Result<Command> {
    let mut cargo = WINDOWS.checking_cargo()?;
    cargo.args(words.split(' ')).args(["--release", "--locked", "--target", WINDOWS.triple]);
    cargo.env("RUSTFLAGS", "--deny warnings");
    cargo.env("CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER", format!("{WITH_WINE} wine"));
    Ok(cargo)
}
