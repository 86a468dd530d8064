//! Tries each way in which camctl reaches its users, outside the checkout.

pub mod vendored;

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::{self, command, output, sh};
use crate::{dist, vendor};

pub fn check() -> Result<()> {
    sh(
        "cargo package --workspace --exclude camctl --exclude fake-grabber --exclude soak --exclude xtask --allow-dirty --all-features",
    )?;
    vendored::check()?;

    let scratch = tempfile::tempdir()?;
    let archive = dist::run(None)?;
    shell::run(command("tar --strip-components 1 -xzf").arg(archive).current_dir(&scratch))?;
    check_main_job(&scratch.path().join("camctl"), scratch.path())?;
    check_indi_drivers(scratch.path())?;

    forget_own_builds()?;
    // This installs the last commit, without any changes since. The optimiser has just run for the
    // archive, and would take minutes again.
    let scratch = tempfile::tempdir()?;
    let mut install = command("cargo install camctl --debug --locked --git");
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
    let mut clean = command(&format!("cargo clean --package camctl{packages}"));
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
