//! Parameters, cooling and power.

use super::small_camera;
use crate::support::run;

#[test]
fn set_prints_what_the_camera_took() {
    for options in ["", "--dialect future --fault split"] {
        let sim = small_camera(options);
        let taken = sim.run("set it=1e-5 'seq_phase[1]=145' tr=-15 'name=east cam'").ok();
        assert_eq!(taken, "it=0.00001\nseq_phase[1]=145\ntr=-15\nName=east cam\n");
        assert_eq!(sim.run("set IT=1.5001").ok(), "it=1.5\n");
        assert_eq!(sim.run("get Name").ok(), "east cam\n");
        assert_eq!(sim.run("get it seq_phase[1]").ok(), "it=1.5\nseq_phase[1]=145\n");
        assert_eq!(sim.run("get seq_phase").ok().lines().count(), 4);
    }
}

#[test]
fn one_bad_value_keeps_all_from_being_sent() {
    let sim = small_camera("");
    sim.run("set isl=4 it=-0.1").fails(2, "negative");
    sim.run("set isl=4 tc=1").fails(2, "read-only");
    sim.run("set isl=4 'Name=a\nhalt'").fails(2, "line ends");
    sim.run("set isl=4 seq_mod=0").fails(2, "did you mean seq_mode?");
    sim.run("set isl=4 shutter=1").fails(2, "shutter");
    assert_eq!(sim.run("get isl").ok(), "10\n");
}

#[test]
fn a_refusal_midway_says_what_was_set() {
    let ended = small_camera("").run("set isl=4 img_h=9999 tr=0").fails(5, "already set: isl");
    assert_eq!(ended.stdout, "isl=4\n");
}

#[test]
fn a_name_outside_the_table_is_the_cameras_to_judge() {
    let sim = small_camera("--dialect future");
    assert_eq!(sim.run("set fan=3 isl=2").ok(), "fan=3\nisl=2\n");
    assert_eq!(sim.run("get fan").ok(), "3\n");
    sim.run("get shutter").fails(5, "get error");
    sim.run("get humidty").fails(2, "did you mean humidity?");
    sim.run("get temprature").fails(2, "did you mean temperature?");
    sim.run("set setpont=5").fails(2, "did you mean setpoint?");
}

#[test]
fn info_list_and_raw() {
    let sim = small_camera("");
    assert_eq!(sim.run("info --json").json()["CCDName"], "simulated CCD");
    assert!(sim.run("info").ok().contains("\nseq_mode      32\n"));
    let list = run("zimpol list --json").json();
    assert_eq!((&list[0]["name"], &list[0]["unit"]), (&"it".into(), &"s".into()));
    assert_eq!(sim.run("raw it=1.2").ok(), "it=1.20\n");
    assert_eq!(
        sim.run("raw it=-0.1").fails(5, "set error").stdout,
        "it: ERROR: set error in \"it=-0.1\"\n"
    );
}

#[test]
fn cool_warm_and_shut_down() {
    let sim = small_camera("--ramp 60 --fault no-halt");
    assert_eq!(sim.run("cool -15 --wait --stable 0 --json").json()["tc"], -15.0);
    assert_eq!(sim.run("get tc_mode").ok(), "2\n");
    sim.run("cool -200 --wait --for 0.1").fails(4, "reach its set point");
    assert_eq!(sim.run("warm").ok(), "tr=20\n");
    sim.run("cool -15 --wait --stable 0").ok();
    sim.run("shutdown").fails(2, "--yes");
    assert_eq!(sim.run("get tr").ok(), "-15\n");
    assert!(sim.run("shutdown --yes --json").json()["tc"].as_f64().unwrap() >= 17.5);
    sim.server.wait().ok();
}

#[test]
fn reboot_needs_consent() {
    let sim = small_camera("");
    sim.run("reboot").fails(2, "--yes");
    assert_eq!(sim.run("get img_h").ok(), "21\n");
    sim.run("reboot --yes").ok();
    assert_eq!(sim.run("get img_h").ok(), "560\n");
}
