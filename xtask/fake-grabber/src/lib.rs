//! A frame grabber for tests: a Camera Link serial library whose ports are pseudo-terminals.
//!
//! For Windows, cargo builds this crate as the DLL. That looks for its ports in the working folder.

#![allow(clippy::unwrap_used)]

// This is compiled here too, so that the linters see it.
mod library;

use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

/// A library in a folder of its own, with two ports.
#[derive(Debug)]
pub struct Grabber(TempDir);

impl Grabber {
    /// Compiles the library. `quirks` are words that `library.rs` knows, with spaces between them.
    pub fn build(quirks: &str) -> Self {
        let grabber = Self(tempfile::tempdir().unwrap());
        let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
        rustc.args(["--edition=2024", "--crate-type=cdylib", "-Cstrip=debuginfo", "-Awarnings"]);
        for quirk in quirks.split_whitespace() {
            assert!(library::QUIRKS.contains(&quirk), "no quirk is called {quirk}");
            rustc.args(["--cfg", quirk]);
        }
        rustc.env("GRABBER_QUIRKS", quirks).env("GRABBER_FOLDER", grabber.0.path());
        rustc.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/src/library.rs"));
        assert!(rustc.arg("-o").arg(grabber.library()).status().unwrap().success());
        grabber
    }

    /// The library's file.
    pub fn library(&self) -> PathBuf {
        self.0.path().join("libclserfake.so")
    }

    /// Puts the camera at `device` on a port, and returns the port's address.
    #[cfg(unix)]
    pub fn plug_in(&self, index: u32, device: &str) -> String {
        let port = self.0.path().join(format!("port{index}"));
        std::fs::remove_file(&port).ok();
        std::os::unix::fs::symlink(device, port).unwrap();
        format!("clser:{},{index}", self.library().display())
    }

    /// Each opening, change of rate and closing so far, one a line.
    pub fn log(&self) -> String {
        std::fs::read_to_string(self.0.path().join("log")).unwrap_or_default()
    }
}
