//! Packs the release binary with its manual into an archive.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::cross::Target;
use crate::shell::{self, command, output};

const COMPLETIONS: [(&str, &str); 3] =
    [("bash", "camctl.bash"), ("zsh", "_camctl"), ("fish", "camctl.fish")];

/// Builds for the target, or else for this machine, and returns the archive's path.
pub fn run(target: Option<&Target>) -> Result<PathBuf> {
    let folder = shell::target().join("dist");
    if let Some(target) = target {
        return pack(&target.release_binary()?, target.triple, &folder);
    }
    let host = output(&mut command("rustc --print host-tuple"))?;
    pack(&shell::release_binary()?, host.trim(), &folder)
}

/// Writes the archive of a binary into `folder`, and returns its path.
pub fn pack(binary: &Path, triple: &str, folder: &Path) -> Result<PathBuf> {
    // The packed binary may not run here, so this one writes the man pages, links and completions.
    let native = shell::release_binary()?;
    let version = output(Command::new(&native).arg("--version"))?.trim().replace(' ', "-");
    let name = format!("{version}-{triple}");

    let stage = tempfile::tempdir()?;
    let root = stage.path().join(&name);
    fs::create_dir_all(root.join("completions"))?;
    shell::run(command("cp -R README.md LICENSE docs").arg(binary).arg(&root))?;
    shell::run(command("cp -R CONTRIBUTING.md crates/axiom-daemon-proto/systemd").arg(&root))?;
    shell::run(Command::new(&native).arg("man").arg(root.join("man/man1")))?;
    output(Command::new(&native).arg("indi-drivers").arg(&root))?;
    for (shell, file) in COMPLETIONS {
        let script = File::create(root.join("completions").join(file))?;
        shell::run(Command::new(&native).args(["completions", shell]).stdout(script))?;
    }

    fs::create_dir_all(folder)?;
    let archive = folder.join(format!("{name}.tar.gz"));
    shell::run(command("tar -czf").arg(&archive).arg("-C").arg(stage.path()).arg(&name))?;
    Ok(archive)
}
