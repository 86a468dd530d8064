//! `wait` as an alarm, and a vacuum gauge that must not silence one.

use serde_json::{Value, json};

use crate::support::{Fits, Signal, Sim};

const DEAD: &str = "the vacuum gauge is dead (Chamber Sensor Alive is off)";

#[test]
fn any_needs_one_condition_and_reconnect_outlives_an_outage() {
    let sim = Sim::start("sbig", "--no-delay --fault brownout@1");
    let alarm = "wait 'temperature>100' brownout=true";
    assert!(sim.run(&format!("{alarm} --any")).ok().ends_with("brownout=true\n"));
    sim.run(&format!("{alarm} --for 0")).fails(1, "time ran out");

    let sim = Sim::start("zimpol", "--listen 0");
    sim.server.suspend();
    let line = "wait --any 'tc>100' 'tc_mode=2' --timeout 0.3";
    sim.run(line).fails(4, "timed out");
    let late = sim.run(&format!("{line} --reconnect --for 1 --json")).fails(1, "a lost link");
    assert_eq!(late.stdout.parse::<Value>().unwrap(), json!({"held": false, "values": {}}));
    let mut waiting = sim.spawn(&format!("{line} --reconnect"));
    waiting.wait_for("trying again");
    sim.server.signal(Signal::CONT);
    sim.run("cool 20").ok();
    assert!(waiting.wait().warns("trying again").stdout.ends_with("tc_mode=2\n"));
}

#[test]
fn a_dead_gauge_is_warned_of_logged_as_unknown_and_meets_no_condition() {
    for link in ["--http", ""] {
        let sim = Sim::start("si", &format!("{link} --fault dead-gauge"));
        let shown = |line: &str| sim.run(line).warns(DEAD).stdout;
        assert_eq!(shown("get 'Chamber Pressure'"), "NaN\n");
        assert_eq!(shown("get 'Chamber Pressure' --json"), "{\"Chamber Pressure\":null}\n");
        assert!(shown("watch --count 1 --csv").ends_with(",\n"));
        assert!(shown("watch --count 1").ends_with(" null\n"));
        assert!(shown("watch --count 1 --json").ends_with(":null}\n"));
        for line in ["info", "status"] {
            assert!(shown(line).contains("NaN"), "{line}");
        }
        for condition in ["<0.1'", "=0'", "!=5'", "<1' --raw"] {
            sim.run(&format!("wait --for 0 'Chamber Pressure{condition}")).fails(1, DEAD);
        }
        std::fs::write(sim.folder().join("status.xml"), sim.run("fetch status.xml").ok()).unwrap();
        shown("show status.xml");
        sim.run("get temperature").ok();
        sim.spawn("watch").wait_for(DEAD);
    }
}

#[test]
fn a_frame_leaves_a_dead_gauge_out() {
    let sim = Sim::start("si", "--http --fault dead-gauge");
    let ended = sim.run("expose -t 0 --count 2").warns(DEAD);
    assert_eq!(ended.stderr.lines().count(), 1);
    let path = sim.folder().join(ended.stdout.lines().next().unwrap());
    assert!(Fits::read(&path).get("CCD-TEMP").is_some());
    let file = std::fs::read(path).unwrap();
    assert!(!String::from_utf8_lossy(&file).contains("Chamber Pressure"));
}

#[test]
fn info_shows_whether_an_si_is_cooling() {
    let sim = Sim::start("si", "--http");
    assert_eq!(sim.run("info --json").json()["cooler"], "off");
    sim.run("cool -20").ok();
    assert_eq!(sim.run("info --json").json()["cooler"], "on");
}
