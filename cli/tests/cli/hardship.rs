//! A device that vanishes, and input far past each limit.

use std::fs::File;
use std::process::Command;

use crate::support::{Sim, spawn};

#[test]
fn a_serial_device_that_vanishes_is_exit_4() {
    for camera in ["sbig", "jai", "si"] {
        let sim = Sim::start(camera, "");
        let mut watch = sim.spawn("watch --every 0.4 --timeout 20s");
        watch.line();
        drop(sim.server);
        watch.wait().fails(4, "link lost");
    }
}

#[test]
fn a_huge_file_is_refused_under_a_memory_cap() {
    let folder = tempfile::tempdir().unwrap();
    File::create(folder.path().join("huge")).unwrap().set_len(4 << 30).unwrap();
    let verbs = [
        "zimpol restore huge --sim",
        "zimpol list --config huge",
        "sbig upload huge --sim",
        "jai table write PBD huge --sim",
        "si show huge",
        "axiom daemon -d socket --description huge",
    ];
    for verb in verbs {
        let mut capped = Command::new("/bin/sh");
        let script = format!("ulimit -d 131072; exec \"$0\" {verb}");
        capped.args(["-c", &script, env!("CARGO_BIN_EXE_camctl")]).env_clear();
        spawn(capped.current_dir(&folder)).wait().fails(2, "limit");
    }
}
