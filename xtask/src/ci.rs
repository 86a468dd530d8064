//! All that CI checks beyond `cargo test --workspace`.

use anyhow::Result;

use crate::shell::{self, command, sh};

pub fn run() -> Result<()> {
    sh("cargo fmt --all --check")?;
    sh("cargo check --workspace --all-targets --locked")?;
    sh("cargo clippy --workspace --all-targets --all-features -- --deny warnings")?;
    // In the workspace, the binary switches on features that a driver's own users lack.
    for entry in std::fs::read_dir("crates")? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        sh(&format!("cargo clippy --package {name} -- --deny warnings"))?;
    }
    let mut doc = command("cargo doc --workspace --no-deps --all-features");
    shell::run(doc.env("RUSTDOCFLAGS", "--deny warnings"))?;

    sh("shellcheck .ci/run")?;
    sh("ruff check")?;
    sh("ruff format --check")?;
    sh("mypy --strict --disable-error-code import-untyped xtask/bench")?;
    crate::codegen::run(true)?;
    sh("npm --prefix checks/page run check")?;

    shell::run(command("pytest --quiet checks").env("CAMCTL", shell::release_binary()?))?;
    crate::delivery::check()
}
