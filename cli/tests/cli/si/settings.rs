//! Settings, commands, modes, cooling and the scripting verbs.

use std::io::Write;
use std::net::TcpListener;

use serde_json::json;

use super::both_links;
use crate::support::{Sim, run, testdata};

#[test]
fn values_are_physical_unless_raw() {
    for sim in both_links() {
        assert_eq!(sim.run("get 'ccd 0 ccd temp.'").ok(), "20.05\n");
        let taken = sim.run("set 'Exposure Time=1500ms' control_1=HIGH").ok();
        assert_eq!(taken, "Exposure Time=1.5\nGain=High\n");
        let raw = sim.run("get --raw --json 'SETUP 0' Gain").json();
        assert_eq!(raw, json!({"Exposure Time": 150000, "Gain": 1}));
        assert_eq!(sim.run("--raw set 'Trigger Input=6'").ok(), "Trigger Input=6\n");
        assert_eq!(sim.run("status --json").json()[5]["value"], -12.04);
        assert_eq!(sim.run("info --json").json()["Instrument Model"], 1000);
    }
}

#[test]
fn one_bad_value_stops_all_with_exit_2() {
    let sim = Sim::start("si", "--http");
    let cases = [
        ("'Serial Length=513'", "1 to 512"),
        ("Gain=hihg", "did you mean \"High\""),
        ("'Instrument SN=2'", "read-only"),
        ("'Note=a\rABORT'", "line end"),
        ("Gian=low", "did you mean \"Gain\""),
        ("'CCD Temperature Setpoint=-110'", "Low Temp Limit"),
    ];
    for (change, words) in cases {
        sim.run(&format!("set 'Exposure Time=9' {change}")).fails(2, words);
    }
    assert_eq!(sim.run("get 'Exposure Time'").ok(), "0.1\n");
}

#[test]
fn faults_have_their_exit_codes() {
    Sim::start("si", "--fault ignore-set").run("set Gain=high").fails(5, "it holds Low");
    Sim::start("si", "--http --fault cut").run("files").fails(6, "breaks off");
    let sim = Sim::start("si", "--listen 0 --fault other-crc,prompt-lf,echo-lf");
    sim.run("get Gain").fails(6, "--no-crc");
    assert_eq!(sim.run("get Gain --no-crc").ok(), "Low\n");
    run("si info").fails(2, "no address");
}

#[test]
fn another_baud_rate_is_found() {
    assert_eq!(
        Sim::start("si", "--baud 921600").run("info --json --baud 460800").json()["baud"],
        921_600
    );
    assert_eq!(
        Sim::start("si", "--baud 460800").run("info --json --baud 19200").json()["baud"],
        460_800
    );
}

#[test]
fn commands_modes_and_the_shutter() {
    let sim = Sim::start("si", "--http");
    assert!(sim.run("commands").ok().contains("Always|Skip once|Never"));
    sim.run("run lamp 101").fails(2, "0 to 100");
    sim.run("run lamp 40").ok();
    assert_eq!(sim.run("run LAMP --json").json(), json!({"reply": ["40"]}));
    assert_eq!(sim.run("raw LAMP").ok(), "40\n");
    assert_eq!(sim.run("shutter open").ok() + &sim.run("shutter").ok(), "open\nopen\n");

    sim.run("mode save 2").ok();
    sim.run("mode save 2").fails(2, "--yes");
    sim.run("mode delete 0").fails(2, "--yes");
    sim.run("mode delete 0 --yes").ok();
    sim.run("mode load 0").fails(2, "no mode");
    assert_eq!(sim.run("mode list --json").json(), json!({"modes": [2]}));
}

#[test]
fn dump_change_restore_diff_comes_round() {
    for sim in both_links() {
        let dump = sim.run("dump").ok();
        assert!(dump.contains("Exposure Time") && !dump.contains("IP Address"), "{dump}");
        std::fs::write(sim.folder().join("a.toml"), dump).unwrap();
        sim.run("set 'Trigger Input=rising edge' 'Outputs=line sync' Note=007 'Focus Offset=-1.23e-6' 'SETUP 3=-30'")
            .ok();
        assert_eq!(sim.run("diff a.toml").differences().lines().count(), 5);
        assert!(sim.run("restore a.toml").ok().contains("needs --cooling"));
        assert_eq!(sim.run("restore a.toml --cooling").ok(), "CCD Temperature Setpoint=-19.95\n");
        assert_eq!(sim.run("diff a.toml").ok(), "");
        sim.run("dump --raw").fails(2, "physical");
    }
}

#[test]
fn watch_wait_and_check_work() {
    for sim in both_links() {
        let rows = sim.run("watch --count 2 --every 10ms --csv").ok();
        assert!(rows.starts_with("time,CCD 0 CCD Temp.,Backplate Temperature,Chamber Pressure\n"));
        assert_eq!(rows.matches(",20.05,22.95,0.012\n").count(), 2);
        sim.run("wait 'CCD 0 CCD Temp.<21' 'Exposure Time=100ms' --for 20").ok();
        assert!(sim.run("check").ok().contains("quick form"));
    }
}

#[test]
fn a_dump_restores_whatever_the_camera_held() {
    let sim =
        Sim::start("si", &format!("--http --files '{}'", testdata("si/odd-values").display()));
    let dump = sim.run("dump").warns("Serial Origin: 9000 is out of its range");
    std::fs::write(sim.folder().join("a.toml"), dump.stdout).unwrap();
    sim.run("set 'CCD Enable Mask=CCD 0' 'Serial Origin=1'").ok();
    sim.run("set 'CCD Enable Mask=7'").fails(2, "none of");
    assert_eq!(sim.run("restore a.toml").ok(), "CCD Enable Mask=7\n");
    assert_eq!(sim.run("diff a.toml").ok(), "");
}

#[test]
fn http_gets_seven_seconds_unless_a_timeout_is_given() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let files = format!("si files -d http://{}", silent.local_addr().unwrap());
    run(&files).fails(4, "after 7.0s");
    run(&format!("{files} --timeout 0.1")).fails(4, "after 100.0ms");
}

#[test]
fn the_simulator_echoes_a_command_and_keeps_the_result() {
    let sim = Sim::start("si", "--http");
    let ask = |request: &str| {
        let mut stream = crate::support::connect(sim.address.trim_start_matches("http://"));
        stream.write_all(request.as_bytes()).unwrap();
        std::io::read_to_string(stream).unwrap().split_once("\r\n\r\n").unwrap().1.to_owned()
    };
    let reply = ask("POST /command.txt HTTP/1.0\r\nContent-Length: 16\r\n\r\nACQUIRE 0&COOLER");
    assert_eq!(reply, "ACQUIRE 0\r\nCOOLER\r\n0\r\n");
    assert_eq!(ask("GET /command.txt HTTP/1.0\r\n\r\n"), reply);
}
