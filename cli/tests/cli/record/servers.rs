//! A server gets its camera back, with or without a record.

use super::{sbig, si, size};
use crate::indi::{line_with, start, write};
use crate::serve::Server;
use crate::support::{Fits, SIGTERM, Signal, Sim, files};

const EXPOSING: u8 = 2;
const IDLE: u8 = 0;

/// Kills a server in an exposure of 64 x 32 pixels.
fn kill_server(sim: &Sim, options: &str, seconds: u32) {
    let server = Server::start(sim, options);
    server.put("numx", "NumX=64");
    server.put("numy", "NumY=32");
    server.put("startexposure", &format!("Duration={seconds}&Light=True"));
    server.until("camerastate", EXPOSING);
}

fn take_frame(server: &Server) {
    server.put("numy", "NumY=4");
    server.put("startexposure", "Duration=0.1&Light=True");
    server.until("imageready", true);
}

#[test]
fn a_predecessors_exposure_shows_as_running_and_abort_ends_it() {
    let cases = [
        (sbig(""), ""),
        (sbig(""), "-o out"),
        (sbig(""), "--open-ended"),
        (Sim::start("sbig", "--no-delay"), ""),
        (si(""), ""),
        (si(""), "-o out"),
        (Sim::start("si", "--http"), ""),
    ];
    for (sim, options) in cases {
        kill_server(&sim, options, 600);
        let server = Server::start(&sim, options);
        server.until("camerastate", EXPOSING);
        let refusal = server.call("PUT /api/v1/camera/0/startexposure", "Duration=1&Light=True");
        assert_eq!(refusal["ErrorNumber"], 0x40B, "{options}: {refusal}");
        server.until("camerastate", EXPOSING);
        server.put("abortexposure", "");
        server.until("camerastate", IDLE);
        take_frame(&server);
    }
}

#[test]
fn a_restarted_server_saves_the_frame_that_was_left_and_saves_it_once() {
    for sim in [sbig(""), si("")] {
        kill_server(&sim, "-o out --header OBJECT=first --pixel-size 7", 3);
        let mut server = Server::start(&sim, "-o out --header OBJECT=second");
        let fits = Fits::read(sim.folder().join(server.process.line()));
        let cards = ["OBJECT", "EXPTIME", "XPIXSZ"].map(|key| fits.get(key).unwrap());
        assert_eq!((cards, size(&fits)), (["first", "3.0", "7.0"], [64.0, 32.0]));
        server.until("camerastate", IDLE);
        assert_eq!(server.get("imageready"), false);
        server.process.signal(Signal::TERM);
        server.process.wait().fails(143, SIGTERM);

        let mut server = Server::start(&sim, "-o out");
        take_frame(&server);
        assert_eq!(Fits::read(sim.folder().join(server.process.line())).number("NAXIS2"), 4.0);
        assert_eq!(files(sim.folder().join("out")).len(), 2);
    }
}

#[test]
fn stopping_a_server_leaves_an_exposure_that_it_did_not_start() {
    let sim = sbig("");
    kill_server(&sim, "", 600);
    for options in ["", "-o out"] {
        let server = Server::start(&sim, options);
        server.until("camerastate", EXPOSING);
        server.process.signal(Signal::TERM);
        server.process.wait().fails(143, SIGTERM);
        assert_eq!(sim.run("get state").ok(), "exposing\n");
    }
}

#[test]
fn a_server_shows_relays_as_they_are() {
    let sim = sbig("");
    sim.run("guide --y-plus 6 --no-wait").ok();
    let server = Server::start(&sim, "");
    assert_eq!(server.get("ispulseguiding"), true);
    server.until("ispulseguiding", false);
    server.put("pulseguide", "Direction=2&Duration=600000");
    drop(server);
    let mut server = Server::start(&sim, "");
    server.process.wait_for("so it was opened");
    assert_eq!(server.get("ispulseguiding"), false);
}

#[test]
fn a_server_shows_the_exposure_of_a_shell_and_goes_on_after_it() {
    let sim = si("");
    let server = Server::start(&sim, "-o out");
    let shell = sim.spawn("expose -t 4 --frame 0,0,64,32");
    server.until("camerastate", EXPOSING);
    shell.wait().ok();
    take_frame(&server);
    server.process.signal(Signal::TERM);
    assert_eq!(server.process.wait().stdout.lines().count(), 2, "its address, and one frame");
}

#[test]
#[cfg_attr(windows, ignore = "it needs INDI")]
fn indi_shows_a_killed_drivers_exposure_and_puts_its_window_back_after_an_abort() {
    let sim = si("");
    let window = sim.run("get 'Serial Length'").ok();
    kill_server(&sim, "", 600);
    let (mut driver, mut input) = start(sim.command("indi").env("INDIDEV", "Cam"));
    write(&mut input, "Switch", "CONNECTION", "CONNECT", "On");
    let is_exposure =
        |line: &String| line.contains("<setNumberVector") && line.contains("CCD_EXPOSURE\"");
    let mut next_state = || std::iter::repeat_with(|| driver.line()).find(is_exposure).unwrap();
    assert!(next_state().contains("Busy"));
    write(&mut input, "Switch", "CCD_ABORT_EXPOSURE", "ABORT", "On");
    line_with(&mut driver, "put back");
    assert_eq!(sim.run("get 'Serial Length'").ok(), window);
    sim.run("expose -t 0.01").ok();
}

#[test]
fn a_late_abort_spares_the_exposure_that_a_shell_has_begun_since() {
    let mut sim = si("");
    let mut server = Server::start(&sim, "--timeout 0.5");
    sim.server.suspend();
    server.process.wait_for("connecting again");
    server.put("abortexposure", "");
    server.process.suspend();
    sim.restart(&format!("--http {}", sim.address.replace("http://", "")));
    let mut shell = sim.spawn("expose -t 5 -v");
    shell.wait_for("progress:");
    server.process.signal(Signal::CONT);
    server.process.wait_for("answers again");
    shell.wait().ok_with_log();
}
