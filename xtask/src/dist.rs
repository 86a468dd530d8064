//! Packs the release binary with its manual into an archive.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::shell::{self, command, output};

const COMPLETIONS: [(&str, &str); 3] =
    [("bash", "camctl.bash"), ("zsh", "_camctl"), ("fish", "camctl.fish")];

/// Returns the archive's path.
pub fn run() -> Result<PathBuf> {
    let binary = shell::release_binary()?;
    let version = output(Command::new(&binary).arg("--version"))?.trim().replace(' ', "-");
    let compiler = output(&mut command("rustc -vV"))?;
    let host = compiler.lines().find_map(|line| line.strip_prefix("host: ")).context("no host")?;
    let name = format!("{version}-{host}");

    let stage = tempfile::tempdir()?;
    let root = stage.path().join(&name);
    fs::create_dir_all(root.join("completions"))?;
    shell::run(command("cp -R README.md LICENSE docs").arg(&binary).arg(&root))?;
    shell::run(command("cp -R CONTRIBUTING.md crates/axiom-daemon-proto/systemd").arg(&root))?;
    shell::run(Command::new(&binary).arg("man").arg(root.join("man/man1")))?;
    for (shell, file) in COMPLETIONS {
        let script = File::create(root.join("completions").join(file))?;
        shell::run(Command::new(&binary).args(["completions", shell]).stdout(script))?;
    }

    let folder = shell::target().join("dist");
    fs::create_dir_all(&folder)?;
    let archive = folder.join(format!("{name}.tar.gz"));
    shell::run(command("tar -czf").arg(&archive).arg("-C").arg(stage.path()).arg(&name))?;
    Ok(archive)
}
