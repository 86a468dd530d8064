//! `dump`, `diff` and `restore`, tried on ZIMPOL.

use std::fs;

use serde_json::json;

use crate::support::{Sim, camctl, has_camera, spawn, testdata};
use crate::zimpol::small_camera;

fn save(sim: &Sim, contents: impl AsRef<[u8]>) {
    fs::write(sim.folder().join("dump"), contents).unwrap();
}

fn with_settings(settings: &str) -> String {
    format!("format = 1\ncamera = \"zimpol\"\n[settings]\n{settings}\n")
}

#[test]
fn dump_change_restore_diff() {
    for json in ["", "--json"] {
        let sim = small_camera("");
        sim.run("set img_t=500 'Name=a\\b # c'").ok();
        let dump = sim.run(&format!("dump {json}")).ok();
        assert!(!dump.contains("date") && !dump.contains("humidity"), "{dump}");
        save(&sim, dump);
        assert_eq!(sim.run("diff dump").ok(), "");

        sim.run("set img_t=0 img_h=560 it=2 Name=x").ok();
        let differences = sim.run("diff dump").differences();
        assert!(differences.starts_with("it: the camera has 2.0, the file 0.01\n"));
        assert_eq!(differences.lines().count(), 4);
        assert_eq!(sim.run("restore dump --dry-run").ok().lines().count(), 4);
        assert_eq!(sim.run("get it").ok(), "2\n");
        assert_eq!(sim.run("restore dump").ok(), "it=0.01\nimg_h=21\nName=a\\b # c\nimg_t=500\n");
        sim.run("diff dump").ok();
        assert_eq!(sim.run("restore dump").ok(), "");
    }
}

#[test]
fn the_cooling_is_left_alone_unless_asked_for() {
    let sim = small_camera("");
    save(&sim, with_settings("tc_mode = \"control\"\ntr = -15\nit = 1.5001"));
    let report = json!({"applied": {"it": 1.5}, "skipped": ["tc_mode", "tr"], "dry_run": false});
    assert_eq!(sim.run("restore dump --json").json(), report);
    assert_eq!(sim.run("get tr tc_mode").ok(), "tr=20\ntc_mode=0\n");
    assert_eq!(sim.run("restore dump --cooling").ok(), "tr=-15\nit=1.5\ntc_mode=2\n");
}

#[test]
fn a_state_that_cannot_be_restored_is_left_out_with_its_reason() {
    let sim = small_camera("");
    sim.run("raw isl=0 tc_mode=4").ok();
    let dump = sim.run("dump").ok();
    assert!(dump.contains("# isl is left out") && dump.contains("# tc_mode is left out"), "{dump}");
    save(&sim, dump);
    sim.run("restore dump --cooling").ok();
}

#[test]
fn a_bad_file_is_refused_whole_and_names_its_line() {
    let sim = small_camera("");
    let cases = [
        (with_settings("isl = 4\nit = -1"), "line 5: it:"),
        (with_settings("isl = 4\nit = 0,5"), "not a comma"),
        (with_settings("isl = 4\nName = “x”"), "straight quotes"),
        (with_settings("isl = 4\nISL = 6"), "line 5: ISL stands twice"),
        (with_settings("isl = 4\nseq_mod = 0"), "did you mean seq_mode?"),
        (with_settings("isl = 4\ndate = 2024-05-28T14:31:37"), "cannot be restored"),
        (with_settings("isl = 4").replace("zimpol", "sbig"), "line 2: the file is for sbig"),
        (with_settings("isl = 4").replace("= 1", "= 2"), "reads format 1, not 2"),
        (with_settings("isl = 4").replace("[settings]", ""), "line 4: unknown key isl"),
        (String::new(), "not a dump"),
        (format!("a = {}", "[".repeat(100_000)), "line 1"),
        ("#".repeat(5 << 20), "limit of 4 MiB"),
    ];
    for (contents, words) in cases {
        save(&sim, contents);
        sim.run("restore dump").fails(2, words);
    }
    sim.run("diff missing").fails(2, "cannot read missing");
    assert_eq!(sim.run("get isl").ok(), "10\n");
}

#[test]
fn a_refusal_midway_says_what_was_applied() {
    let sim = small_camera("");
    save(&sim, with_settings("isl = 4\nimg_h = 9999"));
    assert_eq!(sim.run("restore dump").fails(5, "already set: isl").stdout, "isl=4\n");
}

#[test]
fn a_format_1_file_reads_the_same_however_it_was_saved() {
    let sim = small_camera("");
    let text = fs::read_to_string(testdata("zimpol/dump-format-1.toml")).unwrap();
    save(&sim, &text);
    let clean = sim.run("diff dump").differences();
    assert!(clean.contains("seq_phase[1]: the camera has 560, the file 145"));
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let variants = [
        windows.clone().into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.chars().map(|latin_1| latin_1 as u8).collect(),
        text.replace('\n', "\r")
            .replace("[settings]", "[Settings]")
            .replace("\rit ", "\rIT ")
            .into_bytes(),
    ];
    for variant in variants {
        save(&sim, variant);
        assert_eq!(sim.run("diff dump").differences(), clean);
    }
}

#[test]
#[cfg_attr(windows, ignore = "it includes the AXIOM")]
fn a_camera_that_refuses_everything_gives_no_empty_dump() {
    let folder = tempfile::tempdir().unwrap();
    let line = "axiom daemon -q -d socket --fpga-state missing";
    let mut daemon = spawn(camctl(line).current_dir(&folder));
    daemon.line();
    let dump = spawn(camctl("axiom dump -d socket").current_dir(&folder)).wait();
    assert_eq!(dump.fails(5, "FPGA").stdout, "");
}

#[test]
fn each_cameras_format_1_file_is_restored_whole() {
    let changed = [
        ("sbig", "p_gain", "900"),
        ("jai", "LR2", "2000"),
        ("si", "'Exposure Time'", "1.5"),
        ("axiom", "analog_gain", "2"),
    ];
    for (camera, name, value) in changed.into_iter().filter(|(camera, ..)| has_camera(camera)) {
        let sim = Sim::start(camera, "");
        save(&sim, fs::read(testdata(&format!("{camera}/dump-format-1.toml"))).unwrap());
        sim.run("diff dump").differences();
        sim.run("restore dump --cooling -q").ok();
        assert_eq!(sim.run(&format!("get {name}")).ok().trim_end(), value);
        assert_eq!(sim.run("diff dump").ok(), "");
    }
}
