//! `cool`, `warm` and the temperatures.

use serde_json::json;

use super::both_links;
use crate::support::{Fits, Sim};

#[test]
fn cooling_needs_force_past_a_limit() {
    let sim = Sim::start("si", "--http --fault leak --ramp 1e6");
    sim.run("cool -20").fails(2, "High Pressure Limit");
    sim.run("cool -130 --force").fails(2, "range");
    let cold = sim.run("cool -110 --force --wait --stable 0 --json").json();
    assert_eq!(cold, json!({"cooler": "on", "setpoint": -109.95, "temperature": -109.95}));
    assert_eq!(sim.run("cool off").ok(), "cooler=off\n");
}

#[test]
fn a_dead_gauge_needs_force() {
    let sim = Sim::start("si", "--http --fault dead-gauge");
    sim.run("cool -20").fails(2, "gauge is dead");
    assert_eq!(sim.run("run COOLER").ok(), "0\n");
    assert!(sim.run("cool -20 --force").ok().contains("cooler=on"));
}

#[test]
fn the_shared_names_and_the_units_show() {
    for sim in both_links() {
        assert_eq!(
            sim.run("get temperature setpoint").ok(),
            "temperature=20.05\nsetpoint=-19.95\n"
        );
        sim.run("wait 'temperature>0' --for 20").ok();
        let info = sim.run("info").ok();
        assert!(
            [" 20.05 °C\n", " 0.012 Torr\n", " 0.1 s\n"].iter().all(|it| info.contains(it)),
            "{info}"
        );
    }
}

#[test]
fn warming_ends_with_the_cooler_off_and_no_set_point_in_the_frames() {
    let sim = Sim::start("si", "--http --ramp 1e6");
    let set_point = || {
        let path = sim.folder().join(sim.run("expose -t 0").ok().trim());
        Fits::read(path).get("SET-TEMP").map(String::from)
    };
    sim.run("cool -60").ok();
    assert_eq!(set_point().as_deref(), Some("-59.95"));
    assert_eq!(sim.run("warm --ambient 10 --json").json()["setpoint"], 10.05);
    assert_eq!(sim.run("warm --wait").ok(), "cooler=off\ntemperature=20.05\n");
    assert_eq!(set_point(), None);
}

#[test]
fn a_stale_status_is_not_trusted() {
    let sim = Sim::start("si", "--http --fault stale-status");
    sim.run("cool 20 --wait --stable 0 --for 0.1").fails(4, "45 minutes old");
    sim.run("get temperature").warns("45 minutes old");
    let path = sim.run("expose -t 0").warns("no CCD-TEMP").stdout;
    assert_eq!(Fits::read(sim.folder().join(path.trim())).get("CCD-TEMP"), None);
}
