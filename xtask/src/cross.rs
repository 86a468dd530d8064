//! Compiles for other machines, with rustup's targets or else with Debian's compiler.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use crate::shell::{self, command, output};

/// A machine that camctl is built for.
#[derive(Debug)]
pub struct Target {
    pub triple: &'static str,
    /// What Debian calls the machine in the names of its GCC.
    gcc_prefix: &'static str,
    /// Debian's packages of that GCC and its C library.
    packages: &'static str,
    is_static: bool,
}

/// The AXIOM's C library is older than that of any machine that builds for it.
pub const ARMV7: Target = Target {
    triple: "armv7-unknown-linux-gnueabihf",
    gcc_prefix: "arm-linux-gnueabihf",
    packages: "gcc-arm-linux-gnueabihf libc6-dev-armhf-cross",
    is_static: true,
};
const AARCH64: Target = Target {
    triple: "aarch64-unknown-linux-gnu",
    gcc_prefix: "aarch64-linux-gnu",
    packages: "gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
    is_static: false,
};
pub const WINDOWS: Target = Target {
    triple: "x86_64-pc-windows-gnu",
    gcc_prefix: "x86_64-w64-mingw32",
    packages: "gcc-mingw-w64-x86-64-win32",
    is_static: false,
};
const TARGETS: [&Target; 3] = [&ARMV7, &AARCH64, &WINDOWS];

const MACOS: &str = "aarch64-apple-darwin";
const OTHER_SYSTEMS: [&str; 2] = ["x86_64-pc-windows-msvc", MACOS];
pub const PORTABLE_LIBRARIES: [&str; 8] =
    ["camcore", "camfile", "camserve", "camsim", "jai-wa1000", "sbig-st", "si-xcp", "zimpol-proto"];

impl Target {
    pub fn named(triple: &str) -> Result<&'static Self, String> {
        let found = TARGETS.into_iter().find(|target| target.triple == triple);
        found.ok_or_else(|| format!("the targets are {}", TARGETS.map(|it| it.triple).join(", ")))
    }

    /// Builds the release binary, and returns its path.
    pub fn release_binary(&self) -> Result<PathBuf> {
        let (variable, linker) = self.linker();
        ensure!(
            finds_libc(&linker),
            "{} needs the linker {linker} with its C library: on Debian or Ubuntu, \
             sudo apt install {}\n(for another linker, set {variable})",
            self.triple,
            self.packages
        );
        self.build(cargo_for(&[self.triple])?, &shell::target(), &[])
    }

    /// A cargo for CI's builds. Leaving out the optimiser saves minutes, and a number that does
    /// not fit then panics where it would wrap.
    pub fn checking_cargo(&self) -> Result<Command> {
        let mut cargo = cargo_for(&[self.triple])?;
        cargo.env("CARGO_TARGET_DIR", folder());
        cargo.env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0");
        cargo.env("CARGO_PROFILE_RELEASE_OVERFLOW_CHECKS", "true");
        Ok(cargo)
    }

    /// Where that cargo leaves a file.
    pub fn checked_file(&self, name: &str) -> PathBuf {
        folder().join(self.triple).join("release").join(name)
    }

    /// Builds the binary for CI.
    pub fn checked_binary(&self) -> Result<PathBuf> {
        // It has over 16 MB of code, across which GNU ld links the C library's calls wrongly.
        self.build(self.checking_cargo()?, &folder(), &["-Clink-arg=-fuse-ld=gold"])
    }

    fn build(&self, mut cargo: Command, folder: &Path, flags: &[&str]) -> Result<PathBuf> {
        let (variable, linker) = self.linker();
        cargo.env(variable, linker).env("CARGO_TARGET_DIR", folder);
        cargo.args("rustc --release --locked --package camctl --bin camctl --target".split(' '));
        cargo.args([self.triple, "--"]).args(flags);
        if self.is_static {
            // In cargo's configuration, a user's RUSTFLAGS would silently replace this flag.
            cargo.arg("-Ctarget-feature=+crt-static");
        }
        shell::run(&mut cargo)?;
        let name = if self.triple == WINDOWS.triple { "camctl.exe" } else { "camctl" };
        Ok(folder.join(self.triple).join("release").join(name))
    }

    /// Cargo's variable for the linker, and the program that it names or should name.
    fn linker(&self) -> (String, String) {
        let variable = format!("CARGO_TARGET_{}_LINKER", self.triple.replace('-', "_"));
        let variable = variable.to_uppercase();
        let linker = env::var(&variable).unwrap_or_else(|_| format!("{}-gcc", self.gcc_prefix));
        (variable, linker)
    }
}

/// GCC prints a bare name for a file that it does not have.
fn finds_libc(linker: &str) -> bool {
    let answer = Command::new(linker).arg("-print-file-name=crt1.o").output();
    answer.is_ok_and(|answer| answer.stdout.trim_ascii() != b"crt1.o")
}

/// The portable libraries compile for Windows and macOS, each with only its default features, and
/// the binary does for macOS.
pub fn check_other_systems() -> Result<()> {
    for name in PORTABLE_LIBRARIES {
        check(name, &OTHER_SYSTEMS)?;
    }
    check("camctl", &[MACOS])
}

fn check(package: &str, triples: &[&str]) -> Result<()> {
    let mut cargo = cargo_for(triples)?;
    cargo.env("CARGO_TARGET_DIR", folder()).env("RUSTFLAGS", "--deny warnings");
    cargo.args(["check", "--release", "--locked", "--package", package]);
    shell::run(cargo.args(triples.iter().map(|triple| format!("--target={triple}"))))
}

/// Where CI builds, so that no release is mixed up with its builds.
fn folder() -> PathBuf {
    shell::target().join("cross")
}

fn is_installed(triple: &str) -> Result<bool> {
    let libraries = output(command("rustc --print target-libdir --target").arg(triple))?;
    Ok(Path::new(libraries.trim()).is_dir())
}

/// A cargo that compiles for these targets. If rustup lacks one, it uses Debian's compiler, which
/// comes with the source of the standard library.
fn cargo_for(triples: &[&str]) -> Result<Command> {
    let mut cargo = command("cargo");
    if triples.iter().try_fold(true, |all, triple| is_installed(triple).map(|it| all && it))? {
        return Ok(cargo);
    }
    let root = folder().join("debian");
    if !root.exists() {
        eprintln!("rustup lacks {}, so Debian's compiler is fetched", triples.join(" or "));
        unpack_debian_rust(&root).with_context(|| {
            let triples = triples.join(" ");
            format!("no compiler: run `rustup target add {triples}`, or `apt-get update`")
        })?;
    }
    cargo.env("RUSTC", root.join("usr/bin/rustc")).env("RUSTC_BOOTSTRAP", "1");
    cargo.env("LD_LIBRARY_PATH", root.join(format!("usr/lib/{}-linux-gnu", env::consts::ARCH)));
    cargo.arg("-Zbuild-std=std");
    Ok(cargo)
}

/// Installing these packages would displace the usual toolchain. The names of those that they need
/// change with each version, so apt is asked for them.
fn unpack_debian_rust(root: &Path) -> Result<()> {
    let install = "apt-get install --simulate --no-install-recommends rustc-web rust-web-src";
    let plan = output(&mut command(install))?;
    let packages = plan.lines().filter_map(|line| line.strip_prefix("Inst ")?.split(' ').next());
    fs::create_dir_all(folder())?;
    let (downloads, stage) = (tempfile::tempdir()?, tempfile::tempdir_in(folder())?);
    shell::run(command("apt-get download -qq").args(packages).current_dir(&downloads))?;
    for package in fs::read_dir(&downloads)? {
        shell::run(command("dpkg --extract").arg(package?.path()).arg(stage.path()))?;
    }
    // The folder appears whole, so that an interrupted run is not taken for a finished one.
    Ok(fs::rename(stage.keep(), root)?)
}
