//! What a killed run has left is put back, and nothing else is.

use super::{STARTED, kill_at, kill_si_exposure, saved, sbig, si, size};
use crate::support::{Sim, wait_until};

const PUT_BACK: &str = "put back";
const SI_WINDOW: &str = "get 'Serial Length' 'Parallel Length' 'Serial Binning'";

/// Leaves an idle SI with a subframe of 64 x 32 pixels, binned 2 x 2.
fn kill_si_in_subframe(sim: &Sim) {
    kill_si_exposure(sim, "expose -t 600 --frame 0,0,64,32 --bin 2");
    sim.run("abort").ok();
}

fn zimpol() -> Sim {
    Sim::start("zimpol", "--listen 0").with_record()
}

fn kill_zimpol_in_subframe(sim: &Sim) {
    let _running = sim.spawn("expose -t 600 --frame 2,4,64,32");
    wait_until("the exposure is set", || sim.run("get it").ok().starts_with("600"));
}

#[test]
fn an_si_gets_its_window_back_from_the_next_exposure_and_from_no_reading() {
    let sim = si("");
    let (window, whole) = (sim.run(SI_WINDOW).ok(), size(&saved(&sim, &sim.run("expose -t 0.01"))));
    kill_si_exposure(&sim, "expose -t 600 --frame 0,0,64,32 --bin 2");
    let left = sim.run(SI_WINDOW).ok();
    assert_ne!(left, window);
    sim.run("expose -t 0.01").fails(5, "already taking");
    for line in ["abort", "info", "dump", "download", "watch --count 1"] {
        sim.run(line).ok();
    }
    assert_eq!(sim.run(SI_WINDOW).ok(), left);
    assert_eq!(size(&saved(&sim, &sim.run("expose -t 0.01").warns(PUT_BACK))), whole);
    assert_eq!(sim.run(SI_WINDOW).ok(), window);
    sim.run("expose -t 0.01").ok();
}

#[test]
fn an_si_window_stays_if_the_user_has_asked_for_it_or_it_has_changed() {
    for is_by_camctl in [true, false] {
        let sim = si("");
        kill_si_in_subframe(&sim);
        let width = if is_by_camctl {
            sim.run("set 'Serial Length=64'").ok();
            64.0
        } else {
            sim.run_without_record("set 'Serial Length=60'").ok();
            60.0
        };
        assert_eq!(
            size(&saved(&sim, &sim.run("expose -t 0.01").warns_of_nothing())),
            [width, 32.0]
        );
    }
}

#[test]
fn nothing_is_put_back_while_its_writer_lives() {
    let sim = si("");
    let mut running = sim.spawn("expose -t 0.01 --count 2 --interval 600 --frame 0,0,64,32");
    running.line();
    let during = sim.run(SI_WINDOW).ok();
    sim.run("expose -t 0.01").fails(5, "already taking an image");
    sim.run("cool -10").ok();
    assert_eq!(sim.run(SI_WINDOW).ok(), during);
    drop(running);
    sim.run("expose -t 0.01").warns(PUT_BACK);
    let record = std::fs::read_to_string(super::record_file(&sim)).unwrap();
    let record: serde_json::Value = serde_json::from_str(&record).unwrap();
    assert!((record["set_point"].as_f64().unwrap() + 10.0).abs() < 0.1, "{record}");
}

#[test]
fn a_zimpol_gets_its_window_back_unless_the_user_has_set_it() {
    let sim = zimpol();
    kill_zimpol_in_subframe(&sim);
    assert_eq!(sim.run("get img_w").ok(), "64\n");
    let ended = sim.run("gi -t 0.01").warns(PUT_BACK);
    assert_eq!(size(&saved(&sim, &ended)), [1280.0, 560.0]);

    kill_zimpol_in_subframe(&sim);
    sim.run("set img_w=64").ok();
    assert_eq!(size(&saved(&sim, &sim.run("gi -t 0.01").warns_of_nothing())), [64.0, 32.0]);
}

#[test]
fn an_sbig_gets_its_baud_rate_back_unless_the_user_has_set_it() {
    let sim = sbig("");
    let (short, series) = ("expose -t 0.01 --frame 0,0,40,2", "--count 2 --interval 600");
    sim.spawn(&format!("{short} {series}")).line();
    for line in ["get baud", "download --frame 0,0,4,4", "download --last", "cool 19"] {
        sim.run(line).ok();
    }
    assert_eq!(sim.run("baud").ok(), "115200\n");
    sim.run("focus -t 0.01 --count 1").warns("115200 baud, so it was put back to 9600");
    assert_eq!(sim.run("baud").ok(), "9600\n");

    sim.spawn(&format!("{short} {series}")).line();
    sim.run("baud 115200").ok();
    sim.run(short).ok();
    assert_eq!(sim.run("baud").ok(), "115200\n");
}

#[test]
fn a_killed_runs_relay_is_opened_and_one_that_was_meant_to_last_is_not() {
    let sim = sbig("");
    let short = "expose -t 0.01 --frame 0,0,40,2";
    let kill_in_pulse = || {
        kill_at(&sim, "guide --x-plus 600", "< ACK");
        assert_eq!(sim.run("get relays").ok(), "x+\n");
    };
    kill_in_pulse();
    sim.run(short).warns("relay x+ closed, so it was opened");
    assert_eq!(sim.run("get relays").ok(), "none\n");

    kill_in_pulse();
    sim.run("guide --x-plus 600 --no-wait").ok();
    sim.run(short).ok();
    assert_eq!(sim.run("get relays").ok(), "x+\n");

    kill_in_pulse();
    sim.run_without_record("guide --y-plus 600 --no-wait").ok();
    sim.run(short).ok();
    assert_eq!(sim.run("get relays").ok(), "y+\n");
}

#[test]
fn a_record_is_used_only_on_the_camera_that_it_was_made_for() {
    let mut sim = sbig("--listen 0");
    kill_at(&sim, "expose -t 600", STARTED);
    sim.restart(&format!("--listen {} --rom 2.01", sim.address.replace("tcp://", "")));
    sim.run("download --last").fails(2, "no record");
}

#[test]
fn a_window_stays_if_a_restored_dump_has_the_same() {
    let (si, zimpol) = (si(""), zimpol());
    kill_si_in_subframe(&si);
    kill_zimpol_in_subframe(&zimpol);
    zimpol.run("abort").ok();
    for sim in [si, zimpol] {
        std::fs::write(sim.folder().join("small.toml"), sim.run("dump").ok()).unwrap();
        sim.run("restore small.toml").ok();
        assert_eq!(size(&saved(&sim, &sim.run("expose -t 0.01").warns_of_nothing())), [64.0, 32.0]);
    }
}
