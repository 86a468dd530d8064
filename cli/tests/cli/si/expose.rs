//! `expose` on both links.

use rustix::process::Signal;

use super::both_links;
use crate::support::{Fits, Sim, files, run};

#[test]
fn each_frame_is_new_and_exact_with_its_settings() {
    let sim = Sim::start("si", "--http --fault stale-progress");
    sim.run(
        "set 'SETUP 1=counting pattern' 'Serial Length=33' 'Parallel Length=21' 'Serial Binning=2'",
    )
    .ok();
    let paths = sim.run("expose -t 20ms --dark --count 2 -o out --header OBJECT=M1").ok();
    assert_eq!(paths.lines().count(), 2);
    for (path, number) in paths.lines().zip(1..) {
        let fits = Fits::read(sim.folder().join(path));
        assert_eq!(fits.pixels, (number..number + 33 * 21).collect::<Vec<u16>>());
        let numbers = ["NAXIS1", "EXPTIME", "CCD-TEMP", "XBINNING", "XPIXSZ", "YPIXSZ", "CAM GAIN"];
        assert_eq!(numbers.map(|key| fits.number(key)), [33.0, 0.02, 20.05, 2.0, 30.0, 15.0, 0.0]);
        let texts =
            ["IMAGETYP", "SIMULATE", "OBJECT", "CAM NOTE"].map(|key| fits.get(key).unwrap());
        assert_eq!(texts, ["Dark Frame", "T", "M1", "first light"]);
    }
}

#[test]
fn the_built_in_simulator_gives_frames_also_in_the_cameras_format() {
    let folder = tempfile::tempdir().unwrap();
    let expose =
        |more| run(&format!("si expose -t 0.1 --sim -o '{}' {more}", folder.path().display()));
    assert!(Fits::read(expose("").ok().trim()).pixels.iter().any(|&count| count > 2000));
    let own = std::fs::read(expose("--format sifit").ok().trim()).unwrap();
    assert!(own.starts_with(b"SIMPLE  =                    F"));
    expose("--count 0").fails(2, "--count");
}

#[test]
fn a_serial_exposure_says_where_its_pixels_go() {
    let sim = Sim::start("si", "");
    assert!(sim.run("expose -t 10ms").ok().contains("frame grabber"));
    assert_eq!(files(sim.folder()).len(), 0);
}

#[test]
fn a_signal_aborts_the_exposure() {
    for sim in both_links() {
        let mut exposing = sim.spawn("expose -t 10m -v");
        exposing.wait_for("sending ACQUIRE");
        exposing.signal(Signal::INT);
        exposing.wait().fails(130, "sending ABORT");
        assert_eq!(sim.run("run MS_LEFT").ok(), "0\n");
        assert_eq!(files(sim.folder()).len(), 0);
    }
}

#[test]
fn another_programs_exposure_is_left_alone() {
    let sim = Sim::start("si", "--http");
    sim.run("set 'Exposure Time=10m'").ok();
    sim.run("run acquire light").ok();
    sim.run("expose -t 0").fails(5, "already taking");
    assert_eq!(sim.run("get 'Exposure Time'").ok(), "600\n");
    sim.run("abort").ok();
    sim.run("expose -t 0").ok();
}
