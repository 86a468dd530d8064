//! What the holder of a serial port does for other shells, and what it refuses.

use super::{SHORT, STARTED, holder, long_exposure, sbig};
use crate::indi;
use crate::serve::Server;
use crate::support::{Fits, SIGINT, SIGTERM, Signal, Sim, files, wait_until};

#[test]
fn readings_through_a_holder_look_as_they_do_without_one() {
    let cases = [
        (sbig(""), STARTED, ["get model rom p_gain p_gain", "get --json rom", "get nothing"]),
        (
            Sim::start("si", ""),
            "ACQUIRE",
            ["get setpoint", "get --raw --json setpoint", "get 'No Such Name'"],
        ),
    ];
    for (sim, started, lines) in cases {
        let ask = |line| {
            let ended = sim.run(line);
            (ended.code, ended.stdout, ended.stderr)
        };
        let names =
            || Vec::from_iter(sim.run("info --json").json().as_object().unwrap().keys().cloned());
        let alone = (lines.map(ask), names());
        let running = holder(&sim, "expose -t 600", started);
        assert_eq!((lines.map(ask), names()), alone);
        sim.run("info").ok();
        sim.run("abort").ok();
        running.wait().fails(5, "aborted by `camctl");
    }
}

#[test]
fn abort_ends_the_whole_series_and_the_next_command_finds_the_camera_idle() {
    for link in ["", "--listen 0"] {
        let sim = sbig(link);
        let running = long_exposure(&sim);
        assert_eq!(sim.run("get state").ok(), "exposing\n");
        sim.run("abort").ok();
        assert_eq!(sim.run("get state").ok(), "idle\n");
        running.wait().fails(5, "aborted").fails(5, "0 of 3 frames saved");
        assert!(files(sim.folder()).is_empty());
    }
}

#[test]
fn focus_answers_and_can_be_aborted() {
    let sim = sbig("");
    let running = holder(&sim, "focus -t 600", STARTED);
    assert_eq!(sim.run("get state").ok(), "exposing\n");
    sim.run("guide --y-plus 0.05").ok();
    sim.run("abort").ok();
    running.wait().fails(5, "aborted");
    assert_eq!(sim.run("get state").ok(), "idle\n");
}

#[test]
fn another_verb_is_told_who_holds_the_port_and_how_far_it_is() {
    let sim = sbig("");
    let running = long_exposure(&sim);
    let process =
        format!("`camctl sbig expose` (process {}: 0 of 3 frames taken, exposing", running.pid());
    for line in ["set p_gain=1", SHORT, "download", "reset --yes", "dump"] {
        sim.run(line).fails(3, "in use").fails(3, &process);
    }
}

#[test]
fn with_wait_port_a_change_waits_for_its_turn() {
    let sim = sbig("");
    let running = long_exposure(&sim);
    for line in ["abort", "guide --x-plus 600 --no-wait", "warm"] {
        sim.run(&format!("{line} --wait-port 0.1")).fails(3, "in use");
    }
    assert_eq!(sim.run("get state relays --wait-port 1h").ok(), "state=exposing\nrelays=none\n");
    let waiting = sim.spawn("set p_gain=7 --wait-port 1h");
    running.signal(Signal::TERM);
    assert_eq!(waiting.wait().ok(), "p_gain=7\n");
}

#[test]
fn a_guests_pulse_outlasts_the_holder_and_ends_with_a_signal_to_the_guest() {
    let sim = sbig("");
    let running = long_exposure(&sim);
    let guide = sim.spawn("guide --y-minus 600");
    wait_until("the relay is closed", || sim.run("get relays").ok() == "y-\n");
    guide.signal(Signal::INT);
    guide.wait().fails(130, SIGINT);
    wait_until("the relay is open", || sim.run("get relays").ok() == "none\n");

    sim.run("guide --x-plus 600 --no-wait").ok();
    running.signal(Signal::TERM);
    running.wait().fails(143, SIGTERM);
    sim.run(SHORT).ok();
    assert_eq!(sim.run("get relays").ok(), "x+\n");
}

#[test]
fn guests_in_a_download_spoil_no_pixel() {
    let sim = sbig("--paced --pattern test");
    let line = "expose -t 0.01 --frame 0,0,375,80";
    let alone = Fits::read(sim.folder().join(sim.run(line).ok().trim_end())).pixels;
    let running = holder(&sim, line, "115200 baud");
    for line in ["guide --x-plus 0.05", "get temperature", "info", "guide --stop"] {
        sim.run(line).ok();
    }
    let path = sim.folder().join(running.wait().ok_with_log().trim_end());
    assert_eq!(Fits::read(path).pixels, alone);
}

#[test]
fn a_server_shows_a_guests_pulse_and_abort() {
    let sim = sbig("");
    let server = Server::start(&sim, "");
    server.put("startexposure", "Duration=600&Light=True");
    wait_until("the camera exposes", || sim.run("get state").ok() == "exposing\n");
    sim.run("guide --x-minus 600 --no-wait").ok();
    server.until("ispulseguiding", true);
    server.put("pulseguide", "Direction=0&Duration=600000");
    wait_until("both relays are closed", || sim.run("get relays").ok() == "x- y+\n");
    sim.run("abort").ok();
    server.until("camerastate", 0);
    wait_until("the camera is idle", || sim.run("get state").ok() == "idle\n");
    sim.run("set p_gain=1").fails(3, "`camctl sbig serve`");
}

#[test]
#[cfg_attr(windows, ignore = "it needs INDI")]
fn an_indi_driver_holds_the_port_only_while_it_is_connected() {
    let sim = sbig("");
    let (mut driver, mut input) = indi::start(sim.command("indi").env("INDIDEV", "Cam"));
    sim.run("set p_gain=1").ok();
    indi::write(&mut input, "Switch", "CONNECTION", "CONNECT", "On");
    indi::line_with(&mut driver, "CCD_EXPOSURE");
    assert_eq!(sim.run("get p_gain").ok(), "1\n");
    sim.run("set p_gain=2").fails(3, "`camctl sbig indi`");
    indi::write(&mut input, "Switch", "CONNECTION", "DISCONNECT", "On");
    sim.run("set p_gain=2 --wait-port 1m").ok();
}

#[test]
fn a_killed_holder_leaves_nothing_in_the_way() {
    let sim = sbig("");
    drop(long_exposure(&sim));
    sim.run("abort").ok();
    sim.run(SHORT).warns_of_nothing().ok();
}
