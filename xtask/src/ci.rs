//! All that CI checks beyond `cargo test --workspace`.

use anyhow::Result;

use crate::shell::{self, command, output, sh};

pub fn run() -> Result<()> {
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

    sh("shellcheck .ci/run")?;
    sh("ruff check")?;
    sh("ruff format --check")?;
    sh("mypy --strict --disable-error-code import-untyped xtask/bench")?;
    crate::codegen::run(true)?;
    sh("npm --prefix xtask/checks/page run check")?;

    shell::run(command("pytest --quiet xtask/checks").env("CAMCTL", shell::release_binary()?))?;
    check_other_machines()?;
    crate::delivery::check()
}

pub fn check_other_machines() -> Result<()> {
    let (arm, scratch) = (crate::cross::ARMV7, tempfile::tempdir()?);
    let archive = crate::dist::pack(&arm.checked_binary()?, arm.triple, scratch.path())?;
    let mut checks = command("pytest --quiet xtask/checks/armv7.py");
    shell::run(checks.env("CAMCTL", shell::release_binary()?).env("ARMV7_ARCHIVE", archive))?;
    crate::cross::check_other_systems()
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
