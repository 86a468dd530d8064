//! Settings, calibration, the EEPROM and the scripting verbs.

use serde_json::json;

use super::{camera, factory_black};
use crate::support::{SIGINT, Signal, run};

#[test]
fn set_takes_codes_names_choices_and_times() {
    let sim = camera("--dialect other");
    assert_eq!(sim.run("set TR=1 PE=500 BL1S=-256 NR2=1").ok(), "TR=1\nPE=500\nBL1S=-256\nNR2=1\n");
    assert_eq!(sim.run("set exposure_2=20.4us tr2=shutter-select").ok(), "PE2=136\nTR2=1\n");
    assert_eq!(sim.run("get line_rate").ok(), "1000\n");
    assert_eq!(sim.run("get LR MD --json").json(), json!({"LR": 1000, "MD": "WA-1000D-CL"}));
    sim.run("set PE=2000").warns("warning: PE=2000 does not fit");
    sim.run("get exposur").fails(2, "did you mean exposure?");
}

#[test]
fn a_bad_value_keeps_a_good_one_from_being_written() {
    let sim = camera("");
    for bad in ["TR=99", "BLMP=1023", "LR=169", "UD=0123456789abcdefg", "UD=a\r\nSA=1", "PE=500"] {
        sim.run(&format!("set NR=1 {bad}")).fails(2, &bad[..2]);
    }
    sim.run("set NR=1 SA=1").fails(2, "use `save`");
    assert_eq!(sim.run("get NR EA").ok(), "NR=0\nEA=0\n");
}

#[test]
fn a_dump_is_restored_across_dependent_settings_and_no_index_moves() {
    let sim = camera("");
    sim.run("set TR=1 PE=400 MAV=1 MAVCG=2 GA2T1=-60 'UD=a \"b\" #c' CABL2[1]=-2").ok();
    sim.run("set TR=2 TG=1 MAV=0").ok();
    std::fs::write(sim.folder().join("a.toml"), sim.run("dump").ok()).unwrap();
    sim.run("load factory").ok();
    sim.run("set GM=1 GA2T1=300 TGSM=1 CLT=1").ok();
    assert_eq!(sim.run("diff a.toml").code, Some(1));
    sim.run("restore a.toml").ok();
    assert_eq!(sim.run("diff a.toml").ok(), "");
    assert_eq!(sim.run("get PE TR MAVCG GA2T1").ok(), "PE=400\nTR=2\nMAVCG=2\nGA2T1=-60\n");

    assert_eq!(sim.run("info --json").json()["trigger_mode"], "pulse-width-control");
    assert_eq!(sim.run("watch --count 1 --json").json()["GA2T1"], -60);
    let findings = sim.run("check --json").json();
    assert!(findings.as_array().unwrap().iter().all(|it| it["held"] != false), "{findings}");
    sim.run("get PBD").fails(2, "table read");
    assert_eq!(sim.run("table read PBD -").ok(), factory_black());
}

#[test]
fn a_line_rate_in_hertz_is_set_restored_and_compared_as_a_rate() {
    let sim = camera("");
    assert_eq!(sim.run("set line_rate=10kHz").ok(), "LR=667\n");
    sim.run("wait line_rate=10kHz 'LR>9 kHz' 'LR<=11000hz' 'LR<110us' --for 0").ok();
    sim.run("wait 'LR<9kHz' 'LR>=11kHz' --any --for 0").fails(1, "LR=667");
    let dump = "format = 1\ncamera = \"jai\"\n[settings]\nline_rate_2 = \"5 kHz\"";
    std::fs::write(sim.folder().join("dump"), dump).unwrap();
    assert_eq!(sim.run("restore dump").ok(), "LR2=1334\n");
    assert_eq!(sim.run("diff dump").ok(), "");
}

#[test]
fn a_calibration_gives_its_verdict() {
    let sim = camera("");
    let report = sim.run("calibrate black --sensor 2 --json").json();
    let expected = json!({"calibration": "black", "sensor": 2, "verdict": "succeeded", "data_in_use": "factory"});
    assert_eq!(report, expected);
    sim.run("wait PBS2=succeeded PBS=unfinished --for 5s").ok();
    assert_eq!(sim.run("calibrate gain --use --json").json()["data_in_use"], "user");
    assert_eq!(sim.run("get PBC2 PGC").ok(), "PBC2=1\nPGC=2\n");
    sim.run("calibrate gain --sensor 3").fails(2, "1 and 2");
}

#[test]
fn a_calibration_that_fails_or_is_stopped_puts_its_selector_back() {
    let sim = camera("--fault too-bright");
    sim.run("calibrate shading --use").fails(5, "try: use less light");
    assert_eq!(sim.run("get SDC").ok(), "1\n");

    let sim = camera("--fault unfinished");
    let mut calibration = sim.spawn("calibrate shading --use -vv");
    calibration.wait_for("> SDS?");
    calibration.signal(Signal::INT);
    calibration.wait().fails(130, SIGINT);
    assert_eq!(sim.run("get SDC").ok(), "1\n");
}

#[test]
fn the_camera_chooses_settings_and_finds_blemishes() {
    let sim = camera("");
    assert_eq!(sim.run("auto line-rate --sensor 2").ok(), "LR2=2048\n");
    assert_eq!(sim.run("auto balance-gain").ok(), "GA2T1=12\n");
    assert_eq!(sim.run("auto balance-shutter --json").json(), json!({"PE2": 153}));
    assert!(sim.run("blemish detect").ok().starts_with("SLOT  PIXEL\n1     117\n"));
    sim.run("blemish set 1 off").ok();
    sim.run("blemish set 1 1023").fails(2, "1 to 1022");
    let slots = sim.run("blemish list --json").json();
    assert_eq!(
        [&slots[0], &slots[1]],
        [&json!({"slot": 1, "pixel": null}), &json!({"slot": 2, "pixel": 640})]
    );
    assert!(sim.run("status").ok().contains("\nLR2=2048\n"));
}

#[test]
fn saving_and_resetting_need_consent() {
    run("jai save 1 -d no-such-port").fails(2, "--yes");
    run("jai reset -d no-such-port").fails(2, "--yes");
    run("jai save 0 --yes -d no-such-port").fails(2, "factory area cannot be written");
    let sim = camera("");
    sim.run("save user2 --yes").ok();
    assert_eq!(sim.run("get EA").ok(), "2\n");
}

#[test]
fn list_needs_no_camera() {
    let list = run("jai list --json").json();
    let exposure = list.as_array().unwrap().iter().find(|row| row["name"] == "PE2").unwrap();
    assert_eq!((&exposure["alias"], &exposure["min"]), (&json!("exposure_2"), &json!(136.0)));
    assert!(exposure["meaning"].as_str().unwrap().ends_with("needs TR2=1"));
}

#[test]
fn a_write_that_did_not_take_is_never_silent() {
    let sim = camera("--fault forgotten@BL1S:1 --fault forgotten@BLMP:1");
    let set = sim.run("set BL1S=-7 NR=1");
    assert_eq!((set.code, set.stdout.as_str()), (Some(0), "BL1S=0\nNR=1\n"));
    assert_eq!(set.stderr.trim(), "camctl: warning: BL1S reads back as 0, not the -7 asked for");
    assert_eq!(sim.run("set BL1S=-7").stderr, "");
    sim.run("blemish set 3 517").fails(5, "BLMP[3] reads back as 1024, not the 517 written");
}

#[test]
fn the_conversion_gain_is_a_setting_like_any_other_and_dumps_hold_its_switches() {
    let sim = camera("");
    assert_eq!(sim.run("get conversion_gain").ok(), "x1\n");
    assert_eq!(sim.run("set conversion_gain_2=0.25").ok(), "conversion_gain_2=x0.25\n");
    assert_eq!(sim.run("get SCFA2 SCFB2 SCFC2").ok(), "SCFA2=1\nSCFB2=0\nSCFC2=1\n");
    sim.run("wait conversion_gain=1 conversion_gain_2=x0.25 --for 0").ok();
    assert_eq!(sim.run("info --json").json()["conversion_gain_2"], "x0.25");
    assert!(sim.run("list").ok().contains("x3.5|x1|x0.25|x0.05"));
    assert!(!sim.run("dump").ok().contains("conversion_gain"));
    sim.run("set conversion_gain=2").fails(2, "x3.5, x1, x0.25, x0.05");
}

#[test]
fn a_dump_with_an_unlisted_conversion_gain_is_restored_whole_with_a_warning() {
    let sim = camera("");
    let dump = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/jai/dump-format-1.toml");
    for option in ["--dry-run", ""] {
        sim.run(&format!("restore '{dump}' {option}")).warns("warning: SCFA=0 SCFB=0 SCFC=0");
    }
    assert_eq!(sim.run(&format!("diff '{dump}'")).ok(), "");
    assert_eq!(sim.run("get conversion_gain").warns("does not list").stdout, "unlisted\n");
}
