use std::thread::sleep;
use std::time::Duration;

use serde_json::json;

use super::{FIVE_REGISTERS, GAIN_2, daemons};
use crate::support::{Signal, Sim, run};

#[test]
fn daemon_cli_s_lines_work_as_the_document_promises() {
    for (sim, current) in daemons().iter().zip(["5", "2", "5"]) {
        let line = |words: &str| sim.run(&format!("image_sensor {words}")).ok();
        assert_eq!(line("set analog_gain 2 // a remark"), "analog_gain=2\n");
        assert_eq!(sim.run(FIVE_REGISTERS).ok(), GAIN_2);
        assert_eq!(line("set config_register 116 0x3e9 //remark"), "reg116=1001\n");
        assert_eq!(line("get config_register 1"), "3072\n");
        assert_eq!(line("get analog_gain"), "2\n");
        let handshake = sim.run("general get available_parameters --json").json();
        assert_eq!(handshake[0]["currentValue"], current);
        assert_eq!(sim.run("general reset").ok(), "analog_gain=1\ndigital_gain=1\n");
    }
}

#[test]
fn what_would_harm_the_deployed_daemon_exits_2() {
    let sim = Sim::start("axiom", "--fault deployed");
    for (line, words) in [
        ("image_sensor get config_register", "missing"),
        ("image_sensor set config_register 116", "missing"),
        ("image_sensor set config_register x 1", "whole number"),
        ("image_sensor set config_register 128 1", "0 to 127"),
        ("image_sensor set config_register 1 -1", "0 to 65535"),
        ("image_sensor set digital_gain 5", "one of 1, 2, 3, 4, 6"),
        ("raw image_sensor set digital_gain", "missing"),
        ("raw image_sensor set digital_gain 16", "0 to 9"),
        ("registers 1 200", "0 to 127"),
        ("set analog_gian=2", "did you mean analog_gain?"),
    ] {
        sim.run(line).fails(2, words);
    }
    assert_eq!(sim.run("get Number_lines_tot").ok(), "3072\n");
}

#[test]
fn each_failure_has_its_exit_code() {
    let with = |fault: &str, line: &str| Sim::start("axiom", &format!("--fault {fault}")).run(line);
    with("stall@1", "get PGA_div --timeout 100ms").fails(4, "1,250 requests");
    with("sticky-bits", "set Offset_top=1").fails(5, "did not take");
    with("corrupt@1", "get PGA_div").fails(6, "corrupt reply");
    let refused = with("deployed", "raw nowhere get x").fails(5, "Unknown module");
    assert!(refused.stdout.contains("message=Received: Unknown module\n"));
    let folder = tempfile::tempdir().unwrap();
    run(&format!("axiom info -d {}/none", folder.path().display())).fails(3, "cannot connect");
}

#[test]
fn json_has_numbers_as_numbers() {
    let json = |line: &str| run(&format!("axiom --sim --json {line}")).json();
    let taken = json!({"analog_gain": "1/3", "digital_gain": 6, "exposure": 0.019999632});
    assert_eq!(json("set analog_gain=1/3 digital_gain=6 exposure=1/50"), taken);
    assert_eq!(json("registers 87"), json!([{"index": 87, "value": 780, "names": ["Offset_bot"]}]));
    assert_eq!(json("registers").as_array().unwrap().len(), 128);
    assert_eq!(json("info")["daemon"], "camctl");
    assert_eq!(json("list")[8]["max"], 3072.0);
}

#[test]
fn dump_change_restore_diff_comes_out_even() {
    for sim in daemons() {
        let run = |line: &str| sim.run(&format!("-q {line}"));
        // No digital gain is 5, so that register is saved whole.
        run("set analog_gain=4 Offset_top=1824 exposure=1 reg117=5").ok();
        let before = run("registers").ok();
        std::fs::write(sim.folder().join("saved.toml"), run("dump").ok()).unwrap();
        run("set reg122=35").ok();
        let differences = "Test_pattern: the camera has 3, the file 0\n\
                           reg122_rest: the camera has 32, the file 0\n";
        assert_eq!(run("diff saved.toml").differences(), differences);
        run("set analog_gain=3/3 digital_gain=8 exposure=1ms Image_flipping=3 reg85=128").ok();
        run("restore saved.toml").ok();
        assert_eq!(run("diff saved.toml").ok(), "");
        assert_eq!(run("registers").ok(), before);
    }
}

#[test]
fn a_reply_that_came_while_camctl_was_stopped_is_in_time() {
    let sim = Sim::start("axiom", "");
    sim.server.suspend();
    let mut client = sim.spawn("get PGA_div --timeout 2s -v");
    client.wait_for("config_register 115");
    // The request is logged just before it is sent.
    client.wait_until_blocked();
    client.suspend();
    sim.server.signal(Signal::CONT);
    // The pause outlasts the timeout.
    sleep(Duration::from_secs(3));
    client.signal(Signal::CONT);
    let ended = client.wait();
    assert_eq!((ended.code, ended.stdout.as_str()), (Some(0), "0\n"), "{ended:?}");
}

#[test]
fn watch_wait_check_and_trace_work() {
    for sim in daemons() {
        let rows = sim.run("watch --count 2 --every 10ms --csv --trace trace").ok();
        assert!(rows.lines().next().unwrap().ends_with(",analog_gain,digital_gain"), "{rows}");
        assert_eq!(rows.lines().filter(|row| row.ends_with(",1,1")).count(), 2);
        let trace = sim.trace();
        assert!(trace.contains("115"), "{trace}");
        sim.run("set analog_gain=4/3").ok();
        sim.run("wait analog_gain=4/3 exposure<1 --for 30s").ok();
        let findings = sim.run("check --json").json();
        assert_eq!(findings.as_array().unwrap().iter().filter(|it| it["held"] == true).count(), 7);
    }
}
