//! `gi` and `gis` when all goes well.

use std::path::PathBuf;

use super::{counted, small_camera};
use crate::support::{Fits, camctl, files, spawn};

#[test]
fn the_readmes_command_saves_ten_frames() {
    let folder = tempfile::tempdir().unwrap();
    let stdout =
        spawn(camctl("zimpol gis --isl 10 --sim -o frames").current_dir(&folder)).wait().ok();
    let printed: Vec<PathBuf> = stdout.lines().map(|line| folder.path().join(line)).collect();
    assert_eq!((printed.len(), &printed), (10, &files(folder.path().join("frames"))));
    let last = Fits::read(&printed[9]);
    assert_eq!(["NAXIS1", "NAXIS2", "FRAMENUM"].map(|key| last.number(key)), [1280.0, 560.0, 10.0]);
    assert_eq!(last.get("SIMULATE"), Some("T"));
}

#[test]
fn each_frame_has_its_own_pixels_and_attributes() {
    for options in ["", "--dialect future --fault split"] {
        let sim = small_camera(options);
        sim.run("set img_l=5 img_t=7 date=2024-05-28T14:31:00").ok();
        sim.run("gi -o single").ok();
        sim.run("gis --isl 4 --it 20ms -o series --header OBJECT=Sun").ok();
        let frames: Vec<Fits> = files(sim.folder().join("series")).iter().map(Fits::read).collect();
        let column = |key| frames.iter().map(|frame| frame.number(key)).collect::<Vec<_>>();
        assert_eq!(column("SEQSTATE"), [1.0, 0.0, 1.0, 0.0]);
        assert_eq!(column("SEQPHASE"), [560.0, 37.0, 560.0, 37.0]);
        assert_eq!(column("FRAMENUM"), [1.0, 2.0, 3.0, 4.0]);
        assert!(frames.is_sorted_by_key(|frame| frame.get("DATE-OBS").unwrap()));
        for (ifn, frame) in (0..).zip(&frames) {
            assert_eq!(frame.pixels, counted(ifn));
            let numbers = ["EXPTIME", "CCD-TEMP", "SEQMODE", "XORGSUBF", "YORGSUBF"];
            assert_eq!(numbers.map(|key| frame.number(key)), [0.02, 22.0, 32.0, 5.0, 7.0]);
            let texts = ["INSTRUME", "ROWORDER", "OBJECT"].map(|key| frame.get(key).unwrap());
            assert_eq!(texts, ["ZIMPOL sim1", "TOP-DOWN", "Sun"]);
            assert!(frame.get("CAM-DATE").unwrap().starts_with("2024-05-28T14:3"));
        }
    }
}

#[test]
fn the_byte_order_can_be_overridden() {
    let sim = small_camera("");
    sim.run("gi --byte-order little").ok();
    assert_eq!(Fits::read(&files(sim.folder())[0]).pixels[..3], [0, 256, 512]);
}

#[test]
fn a_bad_count_changes_nothing() {
    let sim = small_camera("");
    sim.run("gis --isl 0 --it 5").fails(2, "endless");
    sim.run("gis --isl 3 --it 5").fails(2, "--allow-odd");
    assert_eq!(sim.run("get it isl seq_mode").ok(), "it=0.01\nisl=10\nseq_mode=32\n");
    assert_eq!(sim.run("gis --isl 3 --allow-odd").ok().lines().count(), 3);
    sim.run("set seq_mode=0").ok();
    assert_eq!(sim.run("gis --isl 3").ok().lines().count(), 3);
}

#[test]
fn a_phase_that_repeats_gets_a_warning() {
    let sim = small_camera("--fault repeat-phase@3");
    sim.run("gis --isl 4").warns("frames 2 and 3 have the same seq_state");
    sim.run("gis --isl 4 --quiet").ok();
}

#[cfg(target_os = "linux")]
#[test]
fn memory_does_not_grow_with_the_series() {
    let sim = crate::support::Sim::start("zimpol", "--listen 0 --no-delay --pattern count");
    let mut series = sim.spawn("gis --isl 1000 --format z3bd");
    for _ in 0..60 {
        std::fs::remove_file(sim.folder().join(series.line())).unwrap();
    }
    let status = std::fs::read_to_string(format!("/proc/{}/status", series.pid())).unwrap();
    let anonymous = status.split("RssAnon:").nth(1).unwrap().split_whitespace().next().unwrap();
    assert!(anonymous.parse::<u32>().unwrap() < 24 * 1024, "{anonymous} KiB");
}
