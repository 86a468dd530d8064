//! Names, folders, and files that PowerShell has written.

use std::fs;

use crate::record::{SHORT, sbig};
use crate::support::{Sim, files, spawn};

#[test]
fn a_name_that_windows_refuses_stops_the_run_before_the_camera_starts() {
    let sim = sbig("");
    for options in [
        "--name CON",
        "--name nul.fits",
        "--name 12:30",
        "--name 'what?'",
        "-o aux",
        r"-o 'night.\raw'",
        "-o 'night '",
        r"-o '{date}\com1'",
        "-o '{date}.'",
    ] {
        let ended = sim.run(&format!("{SHORT} {options} -v"));
        assert!(!ended.fails(2, "Windows takes no file").stderr.contains("take_image"));
        assert!(files(sim.folder()).is_empty(), "{options}");
    }
}

#[test]
fn a_table_and_a_trace_get_no_such_name_either() {
    let sim = Sim::start("jai", "");
    for line in ["table read CAB2 12:30.csv", "table read CAB2 nul.csv", "info --trace log."] {
        sim.run(line).fails(2, "Windows takes no file");
    }
    assert!(files(sim.folder()).is_empty());
}

#[test]
fn a_header_never_makes_such_a_name() {
    let sim = sbig("");
    for (object, word) in [("con", "con_"), ("M57.", "M57"), ("a:b", "a_b")] {
        sim.run(&format!("{SHORT} --header OBJECT={object} -o {{object}} --name {{object}}")).ok();
        let folder = sim.folder().join(word);
        assert_eq!(files(&folder), [folder.join(format!("{word}.fits"))]);
    }
}

#[test]
fn a_name_in_another_letter_case_is_not_overwritten() {
    let sim = sbig("");
    fs::write(sim.folder().join("M57.FITS"), "old").unwrap();
    assert_eq!(sim.run(&format!("{SHORT} --name m57")).ok(), "./m57_2.fits\n");
    assert_eq!(fs::read_to_string(sim.folder().join("M57.FITS")).unwrap(), "old");
}

#[test]
fn the_config_and_the_record_are_in_the_users_folders() {
    let sim = sbig("");
    let roaming = tempfile::tempdir().unwrap();
    fs::create_dir(roaming.path().join("camctl")).unwrap();
    let run = |config: &str| {
        fs::write(roaming.path().join(r"camctl\config.toml"), config).unwrap();
        spawn(sim.command(SHORT).env("APPDATA", roaming.path())).wait()
    };
    run(r#"out = "frames\new""#).fails(2, "line 1: out has a control character");
    run("out = 'frames\\new'\r\n[axiom]\r\naddress = '/tmp/socket'\r\n").ok();
    assert_eq!(files(sim.folder().join(r"frames\new")).len(), 1);
    let records = files(sim.state_home().join("camctl"));
    assert!(records.iter().any(|it| it.extension().is_some_and(|it| it == "json")), "{records:?}");
}

/// What Windows PowerShell's `>` makes of a program's output: it reads each byte as a letter of a
/// code page, and writes UTF-16 with CRLF.
fn as_redirected(printed: &str) -> Vec<u8> {
    let misread = printed.replace('\n', "\r\n").into_bytes().into_iter().map(u16::from);
    std::iter::once(0xFEFF).chain(misread).flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_dump_that_powershell_has_redirected_restores() {
    let folder = tempfile::tempdir().unwrap();
    let own = concat!(env!("CARGO_MANIFEST_DIR"), "/../crates/si-xcp/src/sim/files");
    for file in files(own) {
        let text = fs::read_to_string(&file).unwrap().replace("Serial Origin", "Origin &#181;m");
        fs::write(folder.path().join(file.file_name().unwrap()), text).unwrap();
    }
    let si = Sim::start("si", &format!("--http --files '{}'", folder.path().display()));
    let cases = [
        (si, "'Origin µm'", "3"),
        (sbig(""), "p_gain", "900"),
        (Sim::start("jai", ""), "LR", "5000"),
        (Sim::start("zimpol", "--listen 0"), "isl", "6"),
    ];
    for (sim, name, value) in cases {
        for format in ["", "--json"] {
            let before = sim.run(&format!("get {name}")).ok();
            let dump = sim.run(&format!("dump {format}")).ok();
            fs::write(sim.folder().join("dump"), as_redirected(&dump)).unwrap();
            let change = format!("{}={value}", name.trim_matches('\''));
            spawn(sim.command("set").arg(change)).wait().ok();
            sim.run("restore dump --cooling").ok();
            assert_eq!(sim.run(&format!("get {name}")).ok(), before, "{name} {format}");
        }
    }
}
