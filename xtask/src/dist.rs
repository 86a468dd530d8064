//! Packs the release binary with its manual into an archive.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::cross::{Target, WINDOWS};
use crate::shell::{self, command, output};
use crate::vendor;

const COMPLETIONS: [(&str, &str); 3] =
    [("bash", "camctl.bash"), ("zsh", "_camctl"), ("fish", "camctl.fish")];
const WINDOWS_COMPLETIONS: [(&str, &str); 1] = [("powershell", "camctl.ps1")];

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
    shell::run(command("cp -R README.md CONTRIBUTING.md LICENSE docs").arg(binary).arg(&root))?;
    fs::create_dir_all(folder)?;

    if triple == WINDOWS.triple {
        write_completions(&native, &root, &WINDOWS_COMPLETIONS)?;
        let archive = folder.join(format!("{name}.zip"));
        write_zip(&root, &name, &archive)?;
        return Ok(archive);
    }
    write_completions(&native, &root, &COMPLETIONS)?;
    shell::run(command("cp -R crates/axiom-daemon-proto/systemd").arg(&root))?;
    shell::run(Command::new(&native).arg("man").arg(root.join("man/man1")))?;
    output(Command::new(&native).arg("indi-drivers").arg(&root))?;
    let archive = folder.join(format!("{name}.tar.gz"));
    shell::run(command("tar -czf").arg(&archive).arg("-C").arg(stage.path()).arg(&name))?;
    Ok(archive)
}

fn write_completions(native: &Path, root: &Path, scripts: &[(&str, &str)]) -> Result<()> {
    for (shell, file) in scripts {
        let script = File::create(root.join("completions").join(file))?;
        shell::run(Command::new(native).args(["completions", shell]).stdout(script))?;
    }
    Ok(())
}

/// Packs the files under `root` into a folder of this `name`.
fn write_zip(root: &Path, name: &str, archive: &Path) -> Result<()> {
    let mut files = Default::default();
    vendor::collect(root, Path::new(""), &mut files)?;
    let mut zip = ZipWriter::new(File::create(archive)?);
    for (path, contents) in files {
        zip.start_file(format!("{name}/{}", path.display()), SimpleFileOptions::default())?;
        zip.write_all(&contents)?;
    }
    zip.finish()?;
    Ok(())
}
