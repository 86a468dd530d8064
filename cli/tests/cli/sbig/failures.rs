//! Signals, lost replies and a camera in trouble.

use super::{camera, pattern};
use crate::support::{Fits, Signal, files};

#[test]
fn a_signal_aborts_the_exposure() {
    let sim = camera("");
    let mut running = sim.spawn("expose -t 1h -v");
    running.wait_for("the exposure has started");
    sim.run("dump").fails(3, "in use");
    running.signal(Signal::TERM);
    running.wait().fails(143, "0 of 1 frames saved");
    assert_eq!(sim.run("get state").ok(), "idle\n");
    assert!(files(sim.folder()).is_empty());
}

#[test]
fn a_first_signal_lets_the_readout_finish() {
    let sim = camera("--paced");
    let mut running = sim.spawn("expose -t 0.01 --count 2 --frame 0,0,375,60 -v");
    running.wait_for("115200 baud");
    running.signal(Signal::INT);
    running.wait().fails(130, "a second signal stops at once").fails(130, "1 of 2 frames saved");
    assert_eq!(Fits::read(&files(sim.folder())[0]).pixels, pattern(0, 0, 375, 60));
    assert_eq!(sim.run("baud").ok(), "9600\n");
}

#[test]
fn a_second_signal_gives_a_command_that_saves_the_frame_with_its_header() {
    let sim = camera("--paced").without_record();
    let line = "expose -t 0.25 --type flat --frame 0,2,375,120 -o kept --header 'OBJECT=M 57' -v";
    let mut running = sim.spawn(line);
    running.wait_for("115200 baud");
    running.signal(Signal::INT);
    running.wait_for("a second signal");
    let told = running.insist().fails(130, "0 of 1 frames saved").stderr;
    let (_, rescue) = told.split_once("in the camera: camctl ").unwrap();
    let saved = sim.run_as_advised(rescue.trim_end()).ok();

    let frame = Fits::read(sim.folder().join(saved.trim_end()));
    assert!(saved.starts_with("kept/"));
    assert_eq!(frame.pixels, pattern(0, 2, 375, 120));
    let cards = ["EXPTIME", "IMAGETYP", "OBJECT"].map(|key| frame.get(key).unwrap());
    assert_eq!(cards, ["0.25", "Flat Field", "M 57"]);
    assert!(["DATE-OBS", "CCD-TEMP"].iter().all(|key| frame.get(key).is_some()));
}

#[test]
fn two_signals_early_in_an_exposure_offer_no_rescue_of_it() {
    for (sim, options) in [(camera("--paced"), "--overlap"), (camera("--fault gaps"), "")] {
        let mut running =
            sim.spawn(&format!("expose -t 4 --count 3 --frame 0,0,375,4 -v {options}"));
        running.wait_for_times(2, "the exposure has started");
        running.line();
        // The camera's silence keeps the abort waiting for its ACK.
        sim.server.suspend();
        running.signal(Signal::INT);
        let told = running.insist().fails(130, "1 of 3 frames saved").stderr;
        assert!(!told.contains("camctl sbig download"), "{told}");
    }
}

#[test]
fn a_killed_programs_exposure_is_left_until_it_is_aborted() {
    let sim = camera("");
    sim.spawn("expose -t 1h -v").wait_for("the exposure has started");
    sim.run("expose -t 0.01").fails(5, "busy with an exposure");
    sim.run("download").fails(5, "busy with an exposure");
    sim.run("abort").ok();
    assert_eq!(sim.run("get state").ok(), "idle\n");
}

#[test]
fn a_lost_ack_is_not_applied_twice() {
    let sim = camera("--fault lost-ack@sub_offset");
    sim.run("buffer sub-offset -5").fails(4, "unknown whether");
    assert_eq!(sim.run("buffer minmax --json").json()["max"], 5);
}

#[test]
fn saturated_frames_are_kept_and_no_card_hides_that_they_are_unsure() {
    let sim = camera("");
    // So high a head offset saturates every pixel.
    let line = "expose -t 0.1 --count 3 --frame 0,0,40,8 --head-offset 255 --header UNSURE=F";
    let ended = sim.run(line).warns("UNSURE = T");
    assert_eq!(ended.stderr.lines().count(), 1, "{ended:?}");
    let frames: Vec<_> = files(sim.folder()).iter().map(Fits::read).collect();
    let marks: Vec<_> = frames.iter().map(|frame| frame.get("UNSURE").unwrap()).collect();
    assert_eq!(marks, ["F", "T", "T"]);
}

#[test]
fn a_brownout_is_reported() {
    let sim = camera("--fault brownout@0");
    assert_eq!(sim.run("get brownout").ok(), "true\n");
    sim.run("expose -t 0.01 --frame 0,0,1,1").warns("brownout");
    sim.run("cool -5").warns("brownout");
    assert_eq!(sim.run("get brownout regulation").ok(), "brownout=false\nregulation=true\n");
}
