//! Tries each way in which camctl reaches its users, outside the checkout.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::shell::{self, command, output, sh};
use crate::{dist, vendor};

/// What no driver may pull in with its default features, apart from the other drivers.
const HEAVY: [&str; 9] =
    ["camsim", "clap", "anyhow", "png", "tiff", "image", "axum", "hyper", "tower"];

pub fn check() -> Result<()> {
    sh(
        "cargo package --workspace --exclude camctl --exclude fake-grabber --exclude soak --exclude xtask --allow-dirty --all-features",
    )?;
    let mut drivers = vendor::libraries()?;
    drivers.retain(|name| !vendor::SHARED.contains(&name.as_str()));
    drivers.iter().try_for_each(|driver| check_vendored(driver, &drivers))?;
    check_vendored_server()?;

    let scratch = tempfile::tempdir()?;
    let archive = dist::run(None)?;
    shell::run(command("tar --strip-components 1 -xzf").arg(archive).current_dir(&scratch))?;
    check_main_job(&scratch.path().join("camctl"), scratch.path())?;
    check_indi_drivers(scratch.path())?;

    forget_own_builds()?;
    // This installs the last commit, without any changes since.
    let scratch = tempfile::tempdir()?;
    let mut install = command("cargo install camctl --locked --git");
    install
        .arg(format!("file://{}", shell::workspace().display()))
        .arg("--root")
        .arg(scratch.path());
    shell::run(outside(&mut install, scratch.path()))?;
    check_main_job(&scratch.path().join("bin/camctl"), scratch.path())
}

/// For a crate from git, cargo would reuse the build of an earlier commit.
fn forget_own_builds() -> Result<()> {
    let packages: String =
        vendor::libraries()?.iter().map(|name| format!(" --package {name}")).collect();
    let mut clean = command(&format!("cargo clean --release --package camctl{packages}"));
    shell::run(clean.env("CARGO_TARGET_DIR", shell::target().join("outside")))
}

/// Runs cargo in `folder`, keeping its builds so that dependencies are compiled once.
fn outside<'a>(cargo: &'a mut Command, folder: &Path) -> &'a mut Command {
    cargo.current_dir(folder).env("CARGO_TARGET_DIR", shell::target().join("outside"))
}

fn check_main_job(binary: &Path, folder: &Path) -> Result<()> {
    let mut job = Command::new(binary);
    job.args("zimpol gis --isl 10 --sim -o frames".split(' ')).env_clear().current_dir(folder);
    let frames = output(&mut job)?.lines().filter(|path| folder.join(path).is_file()).count();
    ensure!(frames == 10, "{} saved {frames} frames, not 10", binary.display());
    Ok(())
}

/// Each driver that the archive's XML file lists is a link that still works after unpacking.
fn check_indi_drivers(folder: &Path) -> Result<()> {
    let listed = fs::read_to_string(folder.join("indi_camctl.xml"))?;
    for kind in ["sbig", "si", "zimpol"] {
        let name = format!("indi_camctl_{kind}");
        ensure!(listed.contains(&format!(">{name}<")), "the XML file does not list {name}");
        let link = folder.join(&name);
        ensure!(fs::read_link(&link)? == Path::new("camctl"), "{name} points out of the archive");
        let help = output(Command::new(link).arg("--help"))?;
        ensure!(help.contains(&format!("Usage: camctl {kind} indi")), "{name} is not that driver");
    }
    Ok(())
}

/// A fresh project on a vendored copy runs the driver's example against its simulator.
fn check_vendored(driver: &str, drivers: &[String]) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let project = scratch.path();
    [driver, "camfile"].iter().try_for_each(|name| vendor::run(name, &project.join("vendor")))?;
    let mut examples = fs::read_dir(project.join("vendor").join(driver).join("examples"))?;
    fs::create_dir(project.join("src"))?;
    fs::copy(examples.next().context("no example")??.path(), project.join("src/main.rs"))?;
    // The same versions as the workspace, so that a new release elsewhere cannot fail the check.
    fs::copy("Cargo.lock", project.join("Cargo.lock"))?;
    let manifest = format!(
        r#"
        package = {{ name = "fresh", edition = "2024" }}
        features = {{ sim = ["{driver}/sim"] }}
        [dependencies]
        {driver} = {{ path = "vendor/{driver}" }}
        camfile = {{ path = "vendor/camfile" }}
        tokio = {{ version = "1", features = ["macros", "rt"] }}
        "#
    );
    fs::write(project.join("Cargo.toml"), manifest)?;

    let tree = output(outside(&mut command("cargo tree --edges normal --prefix none"), project))?;
    let is_unwanted =
        |name: &&str| HEAVY.contains(name) || drivers.iter().any(|it| it == name && it != driver);
    let unwanted: Vec<&str> =
        tree.lines().filter_map(|line| line.split(' ').next()).filter(is_unwanted).collect();
    ensure!(unwanted.is_empty(), "by default, {driver} pulls in {unwanted:?}");
    let printed = output(outside(&mut command("cargo run --quiet --features sim"), project))?;
    ensure!(!printed.is_empty(), "the example of {driver} printed nothing");
    Ok(())
}

/// Its example never ends, so it is only compiled.
fn check_vendored_server() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    vendor::run("camserve", scratch.path())?;
    let library = scratch.path().join("camserve");
    fs::copy("Cargo.lock", library.join("Cargo.lock"))?;
    shell::run(outside(&mut command("cargo check --quiet --example own_camera"), &library))
}
