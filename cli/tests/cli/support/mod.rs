//! Runs camctl, and reads what it wrote.

mod deadline;
mod fits;
mod process;

use std::path::{Path, PathBuf};

pub use self::deadline::{PATIENCE, connect, wait_until};
pub use self::fits::Fits;
pub use self::process::{Ended, Running, Sim, camctl, run, spawn};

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
