//! All that CI checks beyond `cargo test --workspace`.

use anyhow::Result;

use crate::cross::ARMV7;
use crate::shell::{self, command, output, sh};
use crate::{cross, delivery, dist, wine};

const MANUAL_CHECKS: &str = "xtask/checks/test_manual.py";

/// Nothing is compiled beside the checks, since their simulators need the processor in time.
pub fn run() -> Result<()> {
    let build_binaries = || shell::release_binary().and_then(|_| build_for_other_machines());
    side_by_side(|| lint().and_then(|()| delivery::check()), build_binaries)?;
    side_by_side(
        || pytest(&[MANUAL_CHECKS]),
        || pytest(&["xtask/checks", "--ignore", MANUAL_CHECKS]),
    )?;
    check_other_machines()
}

/// Each of them would leave a core idle for much of its time.
fn side_by_side(
    one: impl FnOnce() -> Result<()>,
    other: impl FnOnce() -> Result<()> + Send,
) -> Result<()> {
    std::thread::scope(|scope| {
        let other = scope.spawn(other);
        let result = one();
        result.and(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

fn pytest(arguments: &[&str]) -> Result<()> {
    shell::run(command("pytest --quiet").args(arguments).env("CAMCTL", shell::release_binary()?))
}

fn lint() -> Result<()> {
    sh("cargo fmt --all --check")?;
    sh("cargo check --workspace --all-targets --locked")?;
    sh("cargo clippy --workspace --all-targets --all-features -- --deny warnings")?;
    // In the workspace, the binary switches on features that a driver's own users lack.
    for name in crate::vendor::libraries()? {
        sh(&format!("cargo clippy --package {name} -- --deny warnings"))?;
    }
    let mut doc = command("cargo doc --workspace --no-deps --all-features");
    shell::run(doc.env("RUSTDOCFLAGS", "--deny warnings"))?;

    check_fuzz_targets()?;
    check_public_api()?;

    sh("shellcheck .ci/run xtask/checks/with-wine")?;
    sh("ruff check")?;
    sh("ruff format --check")?;
    sh("mypy --strict --disable-error-code import-untyped xtask/bench")?;
    crate::codegen::run(true)?;
    sh("npm --prefix xtask/checks/page run check")
}

pub fn build_for_other_machines() -> Result<()> {
    ARMV7.checked_binary()?;
    wine::build()?;
    cross::check_other_systems()
}

pub fn check_other_machines() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let archive = dist::pack(&ARMV7.checked_file("camctl"), ARMV7.triple, scratch.path())?;
    let mut checks = command("pytest --quiet xtask/checks/armv7.py");
    shell::run(checks.env("CAMCTL", shell::release_binary()?).env("ARMV7_ARCHIVE", archive))?;
    wine::check()
}

fn check_fuzz_targets() -> Result<()> {
    sh("cargo fmt --manifest-path xtask/fuzz/Cargo.toml --check")?;
    std::fs::copy("Cargo.lock", "xtask/fuzz/Cargo.lock")?;
    let mut check =
        command("cargo clippy --manifest-path xtask/fuzz/Cargo.toml -- --deny warnings");
    shell::run(check.env("RUSTFLAGS", "--cfg fuzzing"))
}

/// No library may break what it exported at the last release. The baseline is found through the
/// history of a file, so that it survives a rebase.
fn check_public_api() -> Result<()> {
    let baseline = output(&mut command("git log -1 --format=%H -- .ci/api-baseline"))?;
    let baseline = baseline.trim();
    // A library that is new since then has promised nothing yet.
    let released = output(&mut command(&format!("git ls-tree --name-only {baseline}:crates")))?;
    let packages: String = released.lines().map(|name| format!(" --package {name}")).collect();
    sh(&format!(
        "cargo semver-checks{packages} --all-features --release-type minor --baseline-rev {baseline}"
    ))
}
