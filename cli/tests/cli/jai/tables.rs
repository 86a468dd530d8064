//! `table read` and `table write`.

use std::fs;
use std::time::Duration;

use serde_json::json;

use super::{camera, factory_black};
use crate::support::{SIGINT, Signal, files, run};

#[test]
fn a_spreadsheets_file_is_written_and_saved_only_on_request() {
    let sim = camera("");
    let rows: String = (0..1024).map(|pixel| format!("{};{}\r\n", pixel + 1, 7 * pixel)).collect();
    let text = format!("\u{feff}Flat, 2 May\r\n\r\nPixel;Gain\r\n{rows};\r\n");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(sim.folder().join("gain.csv"), utf16).unwrap();
    sim.run("table write PGD gain.csv").ok();
    let report = sim.run("table write pixel_gain_data_2 gain.csv --save --json").json();
    assert_eq!(report, json!({"table": "PGD2", "count": 1024, "saved": true}));
    sim.run("reset --yes").ok();

    let written: String = (0..1024).map(|pixel| format!("{pixel},{}\n", 7 * pixel)).collect();
    assert_eq!(sim.run("table read PGD2 gain.csv").ok(), "gain.csv\n");
    assert_eq!(fs::read_to_string(sim.folder().join("gain.csv")).unwrap(), written);
    assert_eq!(sim.run("table read PGD - --json").json()["values"][1], 64);
    assert_eq!(sim.run("get CBDRT").ok(), "1\n");
}

#[test]
fn a_bad_file_or_path_is_refused_before_the_port_is_opened() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("black.csv");
    let table =
        |words: &str| run(&format!("jai -d no-such-port table {words} '{}'", path.display()));
    fs::write(&path, factory_black().replace("\n3,-16290\n", "\n3,16384\n")).unwrap();
    table("write PBD").fails(2, "line 4: PBD takes -16383 to 16383, not 16384");
    fs::write(&path, factory_black().replace("\n3,-16290\n", "\n")).unwrap();
    table("write PBD").fails(2, "line 1023: PBD has 1024 values, the file 1023");
    table("write LUTD1 --save").fails(2, "no command that saves LUTD1");
    table("read TR").fails(2, "none of the tables");
    for bad in [folder.path().into(), folder.path().join("missing/black.csv")] {
        run(&format!("jai -d no-such-port table read PBD '{}'", bad.display()))
            .fails(7, "cannot write");
    }
}

#[test]
fn a_broken_pass_asks_for_a_reset_and_spares_the_users_file() {
    let sim = camera("--fault missing@PBD:300");
    let path = sim.folder().join("black.csv");
    fs::write(&path, "precious").unwrap();
    sim.run("table read PBD black.csv --timeout 1s").fails(4, "needs a reset");
    assert_eq!(fs::read_to_string(&path).unwrap(), "precious");
    assert_eq!(files(sim.folder()), [path]);
    assert_eq!(sim.run("get CBDRT").ok(), "1\n");
}

#[test]
fn ctrl_c_finishes_the_pass_and_saves_nothing() {
    let sim = camera("");
    let reversed: String = (0..1024).rev().map(|value| format!("{value}\n")).collect();
    fs::write(sim.folder().join("new.csv"), reversed).unwrap();
    // The log fills its pipe, which holds the pass up until the signal has been sent.
    for (verb, midway) in
        [("read PBD old.csv", "> PBD?"), ("write PBD2 new.csv --save", "> PBD2=1000")]
    {
        let mut pass = sim.spawn(&format!("table {verb} -vv"));
        pass.wait_for(midway);
        pass.signal(Signal::INT);
        assert!(!pass.wait().fails(130, SIGINT).stderr.contains("PBDS2"));
    }
    assert_eq!(files(sim.folder()), [sim.folder().join("new.csv")]);
    assert_eq!(sim.run("get CBDRT").ok(), "1\n");
    assert_eq!(sim.run("table read PBD -").ok(), factory_black());
    let written = sim.run("table read PBD2 -").ok();
    assert!(written.starts_with("0,1023\n1,1022\n") && written.ends_with("\n1023,0\n"));
}

#[test]
fn a_pass_that_is_paused_for_longer_than_its_timeout_gets_the_right_table() {
    let sim = camera("--paced");
    let mut pass = sim.spawn("table read PBD black.csv --timeout 1s -vv");
    // The first pause falls on the change of rate. The log fills its pipe, which keeps the pass from
    // ending before the others.
    for moment in ["> CBDRT=16", "PBD=-16383", "PBD=-13283", "PBD=-10183"] {
        pass.wait_for(moment);
        pass.pause(Duration::from_millis(1500));
    }
    assert_eq!(pass.wait().code, Some(0));
    assert_eq!(fs::read_to_string(sim.folder().join("black.csv")).unwrap(), factory_black());
    assert_eq!(sim.run("get CBDRT").ok(), "1\n");
}
