//! When things go wrong, whole frames are kept.

use super::{counted, small_camera};
use crate::support::{Fits, Signal, Sim, files, run};

fn kept_frames(sim: &Sim) -> Vec<Fits> {
    let frames: Vec<Fits> = files(sim.folder()).iter().map(Fits::read).collect();
    for (ifn, frame) in (0..).zip(&frames) {
        // A frame that was under way at the abort gets its partner from a new acquisition.
        let is_late_partner = ifn > 1 && ifn % 2 == 1 && usize::from(ifn) == frames.len() - 1;
        let ifn = if is_late_partner && frame.pixels[0] == 0 { 0 } else { ifn };
        assert_eq!(frame.pixels, counted(ifn));
    }
    frames
}

#[test]
fn nobody_listens() {
    // Bound but not listening, so that no other test can take the port.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let address = socket.local_addr().unwrap();
    run(&format!("zimpol info -d {address}"))
        .fails(3, &format!("zimpol at {address}: cannot connect"));
}

#[test]
fn a_series_that_breaks_off_says_why_and_how_far_it_came() {
    let cases = [
        ("disconnect@3", 4, "link lost"),
        ("stall@3", 4, "waiting for frame 3"),
        ("error@3", 5, "readout failed"),
        ("short@3", 5, "not the 6 asked for"),
    ];
    for (fault, code, words) in cases {
        let sim = small_camera(&format!("--fault {fault}"));
        sim.run("set tc_mode=1").ok();
        let ended = sim.run("gis --isl 6").fails(code, words).fails(code, "2 of 6 frames saved");
        assert_eq!((kept_frames(&sim).len(), ended.stdout.lines().count()), (2, 2));
    }
}

#[test]
fn a_trip_marks_the_later_frames() {
    let sim = small_camera("--fault trip@3");
    sim.run("gis --isl 4").fails(5, "warning: the camera stopped its cooling");
    let marks: Vec<bool> =
        kept_frames(&sim).iter().map(|it| it.get("COOLTRIP") == Some("T")).collect();
    assert_eq!(marks, [false, false, true, true]);
    sim.run("cool -15").fails(5, "secondary cooler");
}

#[test]
fn a_trip_is_told_without_waiting_for_the_frame() {
    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 2 --it 1h -v");
    series.wait_for("busy");
    sim.run("set twhl=0 tc_mode=2").ok();
    series.wait_for("warning: the camera stopped its cooling");
}

#[test]
fn a_signal_stops_the_camera_and_keeps_what_arrived() {
    for (signal, code) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let sim = small_camera("");
        let mut series = sim.spawn("gis --isl 100000 -v");
        series.line();
        series.signal(signal);
        let ended = series.wait().fails(code, "camera: abort;");
        let arrived = ended.stderr.matches("camera: img=").count();
        assert_eq!((kept_frames(&sim).len(), ended.stdout.lines().count()), (arrived, arrived));
        ended.fails(code, &format!("{arrived} of 100000 frames saved"));
    }
}

#[test]
fn a_second_signal_does_not_wait_for_a_frozen_camera() {
    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 100000 --timeout 1h -v");
    series.line();
    sim.server.signal(Signal::STOP);
    series.signal(Signal::INT);
    series.wait_for("host: abort");
    let ended = series.insist().fails(130, "the camera may still be acquiring");
    assert_eq!(kept_frames(&sim).len(), ended.stdout.lines().count());
}

#[test]
fn a_refused_run_puts_back_what_the_running_one_uses() {
    let sim = small_camera("");
    let mut first = sim.spawn("gis --isl 20 --it 1h -v");
    first.wait_for("busy");
    // Under another name for the host, the two camctls do not know of each other.
    let alias = sim.address.replace("127.0.0.1", "127.1");
    let refused = crate::support::run(&format!(
        "zimpol gis --isl 4 --it 1 -d {alias} -o {}",
        sim.folder().display()
    ));
    assert!(!refused.fails(5, "an acquisition is running").stderr.contains("process"));
    assert_eq!(sim.run("get it isl").ok(), "it=3600\nisl=20\n");
}

#[test]
fn an_exposure_that_another_program_changes_gets_a_warning() {
    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 100000");
    series.line();
    sim.run("set it=30ms").ok();
    series.wait_for("the exposure changed from 0.01 s to 0.03 s");
}

#[test]
#[cfg_attr(windows, ignore = "it needs a Unix shell")]
fn a_closing_terminal_stops_a_series_cleanly_unless_that_is_ignored() {
    let sim = small_camera("");
    // The test's own runner may be under nohup, so each case says what it wants.
    for (disposition, code) in [("--default-signal=HUP", 129), ("--ignore-signal=HUP", 0)] {
        let mut command = std::process::Command::new("/usr/bin/env");
        command.args([disposition, env!("CARGO_BIN_EXE_camctl")]).env_clear();
        command.args(format!("zimpol gis --isl 10 --it 0.3 -d {}", sim.address).split(' '));
        let mut series = crate::support::spawn(command.current_dir(sim.folder()));
        series.line();
        series.signal(Signal::HUP);
        if code == 0 {
            series.wait().ok();
        } else {
            series.wait().fails(code, "stopped by SIGHUP");
        }
    }
}
