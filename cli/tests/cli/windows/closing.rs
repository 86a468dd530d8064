//! Closing the console, after which Windows leaves only a few seconds.

use crate::record::STARTED;
use crate::sbig::{camera, pattern};
use crate::support::{Fits, Signal, Sim, files};

const CLOSED: &str = "stopped by the closing of the console";

#[test]
fn a_running_exposure_is_aborted() {
    let sim = camera("");
    let mut running = sim.spawn("expose -t 1h -v");
    running.wait_for(STARTED);
    running.signal(Signal::HUP);
    running.wait().fails(129, CLOSED);
    assert_eq!(sim.run("get state").ok(), "idle\n");
}

#[test]
fn a_finished_frame_is_left_for_download_last() {
    let sim = camera("--paced").with_record();
    let mut running = sim.spawn("expose -t 0.01 --header OBJECT=M57 -v");
    running.wait_for("115200 baud");
    running.signal(Signal::HUP);
    running.wait().fails(129, CLOSED).fails(129, "download --last");
    assert!(files(sim.folder()).is_empty());

    let saved = sim.run("download --last").ok();
    let frame = Fits::read(sim.folder().join(saved.trim_end()));
    assert_eq!(frame.get("OBJECT"), Some("M57"));
    assert_eq!(frame.pixels, pattern(0, 0, 375, 242));
}

#[test]
fn a_pair_is_not_waited_for() {
    let sim = Sim::start("zimpol", "--listen 0");
    let mut series = sim.spawn("gis --isl 100 --it 4");
    series.line();
    series.signal(Signal::HUP);
    let ended = series.wait().fails(129, "1 of 100 frames saved");
    assert!(!ended.stderr.contains("may still be acquiring"), "{ended:?}");
    sim.run("gi --it 0.01").ok();
}
