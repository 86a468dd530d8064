//! `expose` on both links.

use super::both_links;
use crate::support::{Fits, Signal, Sim, files, run};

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
    sim.run("cool -20").ok();
    let line = sim.run("expose -t 10ms --json -q").ok();
    let line: serde_json::Value = serde_json::from_str(&line).unwrap();
    assert!((line["setpoint"].as_f64().unwrap() + 20.0).abs() < 0.1, "{line}");
    assert!((-21.0..30.0).contains(&line["temperature"].as_f64().unwrap()), "{line}");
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

#[test]
fn a_subframe_binning_and_type_hold_for_one_run() {
    let sim = Sim::start("si", "--http");
    let geometry = "get CONTROL_3 CONTROL_4 CONTROL_5 CONTROL_6 CONTROL_7 CONTROL_8";
    let before = sim.run(geometry).ok();
    let keys = ["NAXIS1", "NAXIS2", "XORGSUBF", "YORGSUBF", "XBINNING", "YBINNING", "EXPTIME"];
    let cases = [
        ("--type bias --bin 2x4", "Bias Frame", [256.0, 96.0, 0.0, 0.0, 2.0, 4.0, 0.0]),
        (
            "--type flat -t 0.1 --frame 5,6,7,8 --bin 2",
            "Flat Field",
            [7.0, 8.0, 5.0, 6.0, 2.0, 2.0, 0.1],
        ),
    ];
    for (options, kind, numbers) in cases {
        let fits = Fits::read(sim.folder().join(sim.run(&format!("expose {options}")).ok().trim()));
        assert_eq!((fits.get("IMAGETYP"), keys.map(|key| fits.number(key))), (Some(kind), numbers));
        assert_eq!(sim.run(geometry).ok(), before);
    }
    sim.run("expose -t 9 --bin 9").fails(2, "1 to 8");
    sim.run("expose -t 9 --frame 250,0,7,1 --bin 2").fails(2, "256 columns");
    assert_eq!(sim.run("get 'Exposure Time'").ok(), "0.1\n");

    let mut exposing = sim.spawn("expose -t 10m --frame 1,2,3,4 -v");
    exposing.wait_for("sending ACQUIRE");
    exposing.signal(Signal::TERM);
    exposing.wait().fails(143, "0 of 1 frames");
    assert_eq!(sim.run(geometry).ok(), before);
}

#[test]
fn an_origin_inside_a_binned_pixel_is_only_in_the_cameras_own_cards() {
    let sim = Sim::start("si", "--http");
    sim.run("set 'Serial Origin=6' 'Parallel Origin=8' 'Serial Length=40' 'Parallel Length=40'")
        .ok();
    let origin = |line: &str| {
        let fits = Fits::read(sim.folder().join(sim.run(line).ok().trim()));
        ["XORGSUBF", "YORGSUBF", "XORGCCD", "YORGCCD"].map(|key| fits.get(key)?.parse().ok())
    };
    for line in ["expose -t 0 --bin 2 --count 2 --sum 2", "download"] {
        assert_eq!(origin(line), [3, 4, 6, 8].map(Some), "{line}");
    }
    for line in ["expose -t 0 --bin 4", "download"] {
        assert_eq!(origin(line), [None, None, Some(6), Some(8)], "{line}");
    }
    sim.run("expose -t 0 --header XORGCCD=1").fails(2, "reserved");
}

#[test]
fn frames_start_no_sooner_than_their_interval() {
    let sim = Sim::start("si", "--http --fault restarting-counter");
    let lines = sim.run("expose -t 0 --count 2 --interval 2 --json").ok();
    let start = |line: &str| {
        let line: serde_json::Value = serde_json::from_str(line).unwrap();
        format!("{}Z", line["date_obs"].as_str().unwrap()).parse::<jiff::Timestamp>().unwrap()
    };
    let starts: Vec<_> = lines.lines().map(start).collect();
    assert!(starts[1].duration_since(starts[0]).as_secs_f64() >= 1.99, "{lines}");
}

#[test]
fn the_depth_is_that_of_the_menus_entry() {
    let sim = Sim::start("si", "--http");
    assert_eq!(sim.run("get --raw 'Bits Per Pixel'").ok(), "144\n");
    sim.run("expose -t 0").ok();
    sim.run("set 'Bits Per Pixel=18'").ok();
    sim.run("expose -t 0").fails(2, "set to 18 bits");
}

#[test]
fn a_trigger_or_another_entry_can_be_asked_for() {
    let sim = Sim::start("si", "--http --trigger-after 0.5");
    let frame = |options| Fits::read(sim.folder().join(sim.run(options).ok().trim()));
    assert_eq!(frame("expose -t 0.1 --trigger --for 1m").get("ACQUIRE"), Some("Triggered"));
    let test = frame("expose -t 0 --acquire test");
    assert_eq!((test.get("ACQUIRE"), &test.pixels[..3]), (Some("Test"), &[2, 3, 4][..]));
    sim.run("expose -t 0 --acquire tdi").fails(2, "Dark | Light | Triggered | Test");
    sim.run("expose -t 0 --for 1").fails(2, "--trigger");
}

#[test]
fn a_trigger_that_does_not_come_leaves_the_camera_idle() {
    let sim = Sim::start("si", "--http --trigger-after 1h");
    let late = sim.run("expose -t 0 --trigger --for 0.5").fails(4, "no trigger came");
    assert!(late.stderr.contains("--for") && !late.stderr.contains("download"), "{late:?}");
    let mut waiting = sim.spawn("expose -t 0 --acquire triggered -v");
    waiting.wait_for("sending ACQUIRE 2");
    waiting.signal(Signal::INT);
    waiting.wait().fails(130, "sending ABORT");
    assert_eq!(files(sim.folder()).len(), 0);
    sim.run("expose -t 0").ok();
}

#[test]
fn download_saves_the_frame_that_the_camera_holds() {
    let sim = Sim::start("si", "--http");
    sim.run("download").fails(5, "image.fit");
    let frame = |line| Fits::read(sim.folder().join(sim.run(line).ok().trim()));
    let taken = frame("expose -t 0.2 --bin 4");
    sim.run("set 'Exposure Time=9'").ok();
    let held = frame("download");
    assert!(held.pixels == taken.pixels);
    assert_eq!(["EXPTIME", "XBINNING", "CCD-TEMP"].map(|key| held.number(key)), [0.2, 4.0, 20.05]);
    assert_eq!([held.get("DATE-OBS"), held.get("IMAGETYP")], [None; 2]);
    Sim::start("si", "").run("download").fails(2, "frame grabber");
}

#[test]
fn short_triggered_exposures_are_all_kept_on_a_camera_that_restarts_its_counter() {
    let sim = Sim::start("si", "--http --trigger-after 700ms --fault restarting-counter");
    sim.run("set 'Acquisition mode=counting pattern'").ok();
    let paths = sim.run("expose --trigger -t 0.05 --count 5").ok();
    let frames: Vec<Fits> = paths.lines().map(|path| Fits::read(sim.folder().join(path))).collect();
    assert_eq!(frames.iter().map(|fits| fits.pixels[0]).collect::<Vec<_>>(), [1, 2, 3, 4, 5]);
    assert!(frames.iter().all(|fits| fits.get("UNSURE").is_none()));
}
