//! Where the record is kept, and what happens if it cannot be.

use std::fs;
use std::path::Path;

use super::{SHORT, kill_si_exposure, record_file, saved, sbig, si, size};
use crate::support::{HOME, STATE_HOME, Sim, camctl, files, spawn, testdata};

fn has_record(folder: &Path) -> bool {
    folder.is_dir() && files(folder).iter().any(|it| it.extension().is_some_and(|it| it == "json"))
}

#[test]
#[cfg_attr(windows, ignore = "the variables are those of Linux")]
fn the_environment_names_the_folder() {
    let sim = Sim::start("sbig", "--no-delay");
    let home = tempfile::tempdir().unwrap();
    let mut variables = Vec::new();
    for (name, value, folder) in [
        ("HOME", "", ".local/state/camctl"),
        ("XDG_STATE_HOME", "xdg", "xdg/camctl"),
        ("STATE_DIRECTORY", "unit:/another", "unit"),
    ] {
        variables.push((name, home.path().join(value)));
        spawn(sim.command("info").envs(variables.clone())).wait().ok();
        assert!(!home.path().join(folder).exists(), "a reading has written a record");
        spawn(sim.command("get head_offset").envs(variables.clone())).wait().ok();
        assert!(has_record(&home.path().join(folder)), "{name}");
    }
}

#[test]
fn a_simulator_keeps_none() {
    let home = tempfile::tempdir().unwrap();
    let mut command = camctl(&format!("sbig {SHORT} --sim -o out"));
    spawn(command.envs([HOME, STATE_HOME].map(|it| (it, home.path()))).current_dir(&home))
        .wait()
        .ok();
    assert_eq!(files(&home), [home.path().join("out")]);
}

#[test]
#[cfg(target_os = "linux")]
fn two_paths_to_one_device_are_one_camera() {
    let mut sim = sbig("");
    let first = saved(&sim, &sim.run(SHORT));
    let link = sim.folder().join("by-id");
    std::os::unix::fs::symlink(&sim.address, &link).unwrap();
    sim.address = link.display().to_string();
    assert_eq!(saved(&sim, &sim.run("download --last")).pixels, first.pixels);
}

#[test]
fn without_a_folder_all_works_as_without_a_record() {
    let sim = sbig("");
    fs::write(sim.state_home().join("camctl"), "not a folder").unwrap();
    sim.run(SHORT).ok();
    assert_eq!(sim.run("get head_offset").ok(), "171\n");
    sim.run("download --last").fails(2, "no record");
}

#[test]
fn a_damaged_record_is_set_aside_and_a_newer_one_is_left_alone() {
    let sim = sbig("");
    sim.run(SHORT).ok();
    let path = record_file(&sim);
    let whole = fs::read(&path).unwrap();
    let wrong_type = String::from_utf8(whole.clone()).unwrap().replace("171", "\"high\"");
    let huge = vec![b' '; 5 << 20];
    for damaged in
        [&whole[..whole.len() / 2], b"", b"\xff\x00\xfe", b"[1]", wrong_type.as_bytes(), &huge]
    {
        fs::write(&path, damaged).unwrap();
        sim.run(SHORT).warns("set aside");
        assert_eq!(fs::read(path.with_extension("damaged")).unwrap(), damaged);
        sim.run("download --last").ok();
    }
    fs::write(&path, r#"{"format":2}"#).unwrap();
    sim.run(SHORT).warns("newer camctl");
    assert_eq!(fs::read_to_string(&path).unwrap(), r#"{"format":2}"#);
}

#[test]
fn records_of_format_1_are_still_used() {
    let sim = sbig("--baud 115200 --pattern test");
    sim.run("expose -t 0.01 --mode LOW --frame 3,4,20,10").ok();
    fs::copy(testdata("sbig/record-format-1.json"), record_file(&sim)).unwrap();
    let fits = saved(&sim, &sim.run("download --last").warns_of_nothing());
    let cards = ["OBJECT", "DATE-OBS", "MODENAME"].map(|key| fits.get(key).unwrap());
    assert_eq!(cards, ["M57", "2026-12-25T02:00:00.250", "LOW"]);
    sim.run(SHORT).warns("put back to 9600");

    let sim = si("");
    let whole = size(&saved(&sim, &sim.run("expose -t 0.01")));
    kill_si_exposure(&sim, "expose -t 1 --frame 0,0,64,32");
    sim.run_without_record("download --wait").ok();
    fs::copy(testdata("si/record-format-1.json"), record_file(&sim)).unwrap();
    assert_eq!(saved(&sim, &sim.run("download --last")).get("OBJECT"), Some("M57"));
    assert_eq!(size(&saved(&sim, &sim.run("expose -t 0.01").warns("put back"))), whole);

    let sim = Sim::start("zimpol", "--listen 0").with_record();
    sim.run("cool 10").ok();
    sim.run("set img_w=64 img_h=32").ok();
    fs::copy(testdata("zimpol/record-format-1.json"), record_file(&sim)).unwrap();
    assert_eq!(size(&saved(&sim, &sim.run("gi -t 0.01").warns("put back"))), [1280.0, 560.0]);
}
