//! `--rate`, and warming without a thermometer.

use super::{cameras, set_point, si_without_thermometer};
use crate::support::{Signal, Sim, wait_until};

#[test]
fn a_ramp_ends_at_its_goal() {
    for sim in cameras() {
        sim.run("cool 10 --rate 600").ok();
        assert!((set_point(&sim) - 10.0).abs() < 0.1);
        sim.run("cool 5 --rate 600 --wait --stable 0").ok();
        sim.run("warm --rate 600 --ambient 15").ok();
        assert!((set_point(&sim) - 15.0).abs() < 0.1);
        sim.run("warm --rate 600 --wait").ok();
    }
}

#[test]
fn a_second_shell_sees_the_steps_and_a_signal_leaves_the_set_point() {
    for sim in cameras() {
        sim.run("cool -30 --wait --stable 0").ok();
        let ramp = sim.spawn("warm --rate 20 -v");
        wait_until("the set point rises", || set_point(&sim) > -29.5);
        ramp.signal(Signal::TERM);
        let ended = ramp.wait();
        let left = set_point(&sim);
        assert!(left < 0.0, "{left}");
        ended.fails(143, &format!("the set point was left at {left} °C"));
    }
}

#[test]
fn the_config_has_a_rate_that_the_command_line_replaces() {
    let sim = Sim::start("zimpol", "--listen 0").with_record();
    std::fs::write(sim.folder().join("slow.toml"), "[zimpol]\ncooling_rate = 0.01").unwrap();
    let ramp = sim.spawn("cool -15 --config slow.toml");
    wait_until("the cooler is on", || sim.run("get tc_mode").ok() == "2\n");
    assert_eq!(set_point(&sim), 22.0);
    assert_eq!(sim.run("cool -5 --rate 0 --config slow.toml").ok(), "tr=-5\n");
    ramp.wait().fails(5, "another program has taken the cooling over");
    assert_eq!(set_point(&sim), -5.0);

    std::fs::write(sim.folder().join("bad.toml"), "cooling_rate = -2").unwrap();
    sim.run("warm --config bad.toml").fails(2, "without a sign");
}

#[test]
fn the_later_of_two_ramps_goes_on() {
    for sim in cameras().map(Sim::with_record) {
        sim.run("cool 10 --wait --stable 0").ok();
        let earlier = sim.spawn("cool -30 --rate 6");
        wait_until("the set point falls", || set_point(&sim) < 9.9);
        let later = sim.spawn("warm --rate 6");
        earlier.wait().fails(5, "has taken the cooling over");
        let left = set_point(&sim);
        wait_until("the set point rises", || set_point(&sim) > left + 0.1);
        later.signal(Signal::TERM);
        later.wait().fails(143, "the set point was left at");
    }
}

#[test]
fn a_goal_that_would_be_refused_starts_no_ramp() {
    let sim = Sim::start("si", "--http --ramp 1e6");
    let before = sim.run("dump").ok();
    sim.run("cool -110 --rate 600").fails(2, "Low Temp Limit");
    sim.run("cool -130 --rate 600 --force").fails(2, "range");
    sim.run("cool off --rate 2").fails(2, "warm --rate");
    assert_eq!((sim.run("dump").ok(), sim.run("run COOLER").ok()), (before, "0\n".into()));
    assert!(sim.run("cool -110 --rate 6000 --force").ok().contains("setpoint=-109.95"));
    sim.run("warm --rate 6000").ok();

    let sim = Sim::start("sbig", "--no-delay");
    sim.run("cool -80 --rate 600").fails(2, "from -70");
    assert_eq!(set_point(&sim), 20.0);
}

#[test]
fn a_brownout_ends_a_ramp_and_is_not_cleared_by_it() {
    let sim = Sim::start("sbig", "--no-delay --fault brownout@5");
    sim.run("cool -30 --rate 20").fails(5, "brownout");
    assert_eq!(sim.run("get brownout regulation").ok(), "brownout=true\nregulation=false\n");
}

#[test]
fn warming_never_lowers_a_set_point() {
    for sim in cameras() {
        sim.run("cool 15").ok();
        let before = set_point(&sim);
        for line in ["warm --ambient 5", "warm --ambient 5 --rate 1"] {
            sim.run(line).ok();
            assert_eq!(set_point(&sim), before);
        }
    }
}

#[test]
fn an_si_without_a_thermometer_is_warmed_but_not_waited_for() {
    let sim = si_without_thermometer();
    sim.run("cool -40").ok();
    for line in ["warm --wait", "cool -20 --wait", "cool -20 --wait --rate 5"] {
        sim.run(line).fails(2, "no temperature");
        assert_eq!(set_point(&sim), -39.95);
    }
    assert_eq!(sim.run("warm").ok(), "cooler=on\nsetpoint=20.05\n");
    sim.run("expose -t 0 --frame 0,0,4,4").ok();
}
