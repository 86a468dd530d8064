//! Runs camctl, and reads what it wrote.

mod deadline;
mod ended;
mod fits;
mod pipe;
mod process;
#[cfg_attr(target_os = "linux", path = "system/linux.rs")]
#[cfg_attr(windows, path = "system/windows.rs")]
mod system;

use std::path::{Path, PathBuf};

pub use self::deadline::{PATIENCE, connect, wait_until};
pub use self::ended::Ended;
pub use self::fits::Fits;
pub use self::process::{Running, Sim, camctl, run, spawn};
pub use self::system::{HOME, SIGINT, SIGTERM, STATE_HOME, Signal};

/// Runs `test` at once on each camera that gives images. Their simulators also get these `options`.
pub fn on_each_camera(options: &str, test: impl Fn(&str, Sim) + Sync) {
    let cameras = [("zimpol", "--listen 0"), ("sbig", "--no-delay"), ("si", "--http")];
    std::thread::scope(|scope| {
        for (camera, own) in cameras {
            let test = &test;
            scope.spawn(move || test(camera, Sim::start(camera, &format!("{own} {options}"))));
        }
    });
}

/// Whether this system has the camera that a command line starts with.
pub fn has_camera(line: &str) -> bool {
    cfg!(target_os = "linux") || !line.starts_with("axiom")
}

/// All entries of `folder`, hidden ones too, sorted by name.
pub fn files(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        std::fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    paths.sort();
    paths
}

/// A file from `testdata`.
pub fn testdata(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../testdata").join(name)
}
