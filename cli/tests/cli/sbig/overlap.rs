//! `expose --overlap`, with downloads that outlast their exposures.

use super::pattern;
use crate::support::{Fits, Running, Signal, Sim, files};

const SERIES: &str = "expose --frame 0,0,375,20 --overlap -v";

fn camera() -> Sim {
    Sim::start("sbig", "--paced --pattern test")
}

fn start_two_exposures(sim: &Sim, options: &str) -> Running {
    let mut running = sim.spawn(&format!("{SERIES} {options}"));
    running.wait_for_times(2, "the exposure has started");
    running
}

/// The buffer that each file came from. All must have the right pixels.
fn buffers(sim: &Sim) -> Vec<String> {
    let frames: Vec<_> = files(sim.folder()).iter().map(Fits::read).collect();
    assert!(frames.iter().all(|frame| frame.pixels == pattern(0, 0, 375, 20)));
    assert!(frames.iter().all(|frame| frame.get("IMAGETYP") == Some("Light Frame")));
    assert!(frames.is_sorted_by(|one, next| one.started() < next.started()));
    frames.iter().map(|frame| frame.get("BUFFER").unwrap().into()).collect()
}

#[test]
fn frames_come_exact_from_both_buffers_in_turn() {
    let sim = camera();
    sim.run(&format!("{SERIES} -t 0.5 --auto-dark")).fails(2, "--auto-dark");
    sim.run(&format!("{SERIES} -t 0.5 --count 3")).ok_with_log();
    assert_eq!(buffers(&sim), ["light", "dark", "light"]);
}

#[test]
fn a_signal_aborts_the_running_exposure_and_saves_the_frame_before() {
    let sim = camera();
    let running = start_two_exposures(&sim, "-t 2 --count 9");
    running.signal(Signal::INT);
    let told = running.wait().fails(130, "1 of 9 frames saved").stderr;
    assert!(!told.contains("camctl sbig download"), "{told}");
    assert_eq!(buffers(&sim), ["light"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs a limit on file size")]
fn a_full_disk_gives_a_rescue_command_for_each_buffer() {
    let sim = camera();
    let running = start_two_exposures(&sim, "-t 0.5 --count 2");
    running.limit_file_size(100);
    let told = running.wait().fails(7, "0 of 2 frames saved").stderr;
    for (_, rescue) in told.lines().filter_map(|line| line.split_once("in the camera: camctl ")) {
        sim.run_as_advised(rescue).ok();
    }
    assert_eq!(buffers(&sim), ["light", "dark"]);
}
