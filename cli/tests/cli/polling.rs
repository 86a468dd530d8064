//! `watch`, `wait`, `check` and `--trace`, tried on ZIMPOL.

use serde_json::{Value, json};

use crate::support::{has_camera, wait_until};
use crate::zimpol::small_camera;

#[test]
fn watch_prints_a_table_csv_or_json() {
    let sim = small_camera("");
    let table = sim.run("watch --every 10ms --count 3").ok();
    let rows: Vec<Vec<&str>> = table.lines().map(|row| row.split_whitespace().collect()).collect();
    assert_eq!((rows.len(), &rows[0][..]), (4, &["time", "tc", "tw", "pp", "tc_mode"][..]));
    assert_eq!(rows[3][1..], ["22", "19.5", "0", "0"]);
    assert!(rows[3][0].parse::<jiff::Timestamp>().is_ok() && rows[1][0] < rows[3][0]);

    sim.run("set Name==1+1,2").ok();
    let csv = sim.run("watch IT Name --count 1 --csv").ok();
    assert!(csv.starts_with("time,it,Name\n") && csv.ends_with("Z,0.01,\"'=1+1,2\"\n"), "{csv}");
    let row = sim.run("watch it --count 1 --json").json();
    assert!(row["it"] == 0.01 && row["time"].is_string());
}

#[test]
fn watch_ends_with_its_reader_or_its_link_unless_told_to_reconnect() {
    let sim = small_camera("");
    let mut unread = sim.spawn("watch --every 10ms");
    unread.close_stdout();
    unread.wait().ok();

    let [mut plain, mut patient] =
        ["", "--reconnect"].map(|it| sim.spawn(&format!("watch img_h --every 20ms --json {it}")));
    plain.line();
    patient.line();
    sim.run("reboot --yes").ok();
    plain.wait().fails(4, "link lost");
    patient.wait_for("trying again");
    wait_until("the camera has its first height again", || {
        serde_json::from_str::<Value>(&patient.line()).unwrap()["img_h"] == 560
    });
}

#[test]
fn wait_ends_when_all_hold_or_time_runs_out() {
    let sim = small_camera("--ramp 60");
    assert_eq!(
        sim.run("wait 'tc<=-14.5' it=10ms --for 0.1").fails(1, "time ran out").stdout,
        "tc=22\nit=0.01\n"
    );
    sim.run("wait 'tc>0' --for 0.1 --stable 1h").fails(1, "time ran out");
    sim.run("wait tc_mode=stopped --for 0").fails(1, "tc_mode=0");
    sim.run("cool -15").ok();
    let report = sim
        .run("wait 'tc<=-14.9' 'tc>-16' tc_mode=control --stable 0.2 --every 50ms --json")
        .json();
    assert_eq!(report, json!({"held": true, "values": {"tc": -15.0, "tc_mode": 2}}));
    sim.run("wait 'tc<=-14,5'").fails(2, "comma");
    if has_camera("axiom") {
        crate::support::run("axiom wait analog_gain=3/3 --for 0 --sim").fails(1, "analog_gain=1");
    }
    sim.run("wait seq_phase=1").fails(2, "one value");
}

#[test]
fn wait_refuses_a_word_that_can_never_be_and_rounds_as_set_does() {
    let refused = [
        ("si wait Gain!=Hihg", "High"),
        ("sbig wait state!=exposng", "idle|preparing|exposing|reading"),
        ("zimpol wait tc_mode=contrl", "control"),
        ("jai wait SDS=sucess", "succeeded"),
        ("jai wait LR<5ms", "which is 33356"),
        ("axiom wait analog_gain!=5/3", "4/3"),
    ];
    for (line, words) in refused.into_iter().filter(|(line, _)| has_camera(line)) {
        crate::support::run(&format!("{line} --for 0 --sim")).fails(2, words);
    }
    let held = [
        "sbig wait shutter=close state=IDLE model=st-6 relays=none temperature>-14C",
        "si wait 'CCD Temperature Setpoint=-20'",
        "zimpol wait Name!=other isl=0xA tc>-14°C",
        "jai wait TR=0 LR!=1",
    ];
    for line in held {
        crate::support::run(&format!("{line} --for 0 --sim")).ok();
    }
}

#[test]
fn check_only_inquires_as_its_trace_shows() {
    let sim = small_camera("");
    let findings = sim.run("check --json --trace log").json();
    assert!(
        findings.as_array().unwrap().iter().all(|finding| finding["held"] == true),
        "{findings}"
    );
    sim.run("raw zap --trace log").fails(5, "zap");
    let log = std::fs::read_to_string(sim.folder().join("log")).unwrap();
    let (check, raw) = log.split_once("# exit 0\n").unwrap();
    let sent: Vec<&str> = check.lines().filter(|line| line.contains("Z > ")).collect();
    assert!(sent.len() > 20 && sent.iter().all(|line| line.ends_with("?\\n\"")));
    assert!(
        raw.contains("Z < \"zap: ERROR: unknown command\\r\\n\"\n") && raw.contains("# exit 5"),
        "{raw}"
    );
    sim.run("set isl=2 --trace missing/log").fails(7, "missing/log");
    assert_eq!(sim.run("get isl").ok(), "10\n");
}
