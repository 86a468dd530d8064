//! Against the imitation of IRSOL's server.

use std::fs;

use super::{counted, small_camera};
use crate::serve::Server;
use crate::support::{Fits, Signal, Sim, files, testdata};

fn server() -> Sim {
    small_camera("--dialect irsol")
}

#[test]
fn exposures_are_in_seconds() {
    let sim = server();
    assert_eq!(sim.run("set it=0.25").ok(), "it=0.25\n");
    assert_eq!(sim.run("raw it?").ok(), "it=250\n");
    sim.run("set it=1.4ms").warns("took it=0.001, not 0.0014");

    sim.run("gis --isl 3 --it 20ms").ok();
    sim.run("gi --it 0.3").ok();
    sim.run("expose -t 0.1 --frame 4,6,10,3").ok();
    let frames: Vec<Fits> = files(sim.folder()).iter().map(Fits::read).collect();
    let cards = |key| frames.iter().map(|it| it.number(key)).collect::<Vec<_>>();
    assert_eq!(cards("EXPTIME"), [0.02, 0.02, 0.02, 0.3, 0.1]);
    assert_eq!(cards("YORGSUBF"), [0.0, 0.0, 0.0, 0.0, 6.0]);
    assert_eq!(frames[2].pixels, counted(2));
    assert_eq!(sim.run("get img_t img_w").ok(), "img_t=0\nimg_w=33\n");
}

#[test]
fn what_it_lacks_is_not_offered() {
    let sim = server();
    for line in ["cool -15", "warm", "shutdown --yes", "reboot --yes"] {
        sim.run(line).fails(2, "IRSOL's server has no");
    }
    sim.run("set it=2 tr=4").fails(2, "refused tr");
    assert_eq!(sim.run("get it").ok(), "0.01\n");
    let list = sim.run("list").ok();
    assert!(list.contains("img_w") && !list.contains("tc_mode"), "{list}");
    assert!(sim.run("watch --count 1 --csv").ok().starts_with("time,it\n"));
    assert!(!sim.run("check").ok().contains("FAILED"));
}

#[test]
fn ctrl_c_keeps_the_frames_and_ends_cleanly() {
    let sim = server();
    let mut series = sim.spawn("gis --isl 100000 --timeout 1h");
    series.line();
    series.signal(Signal::INT);
    let ended = series.wait().fails(130, "of 100000 frames saved");
    assert_eq!(files(sim.folder()).len(), ended.stdout.lines().count());
    assert!(!ended.stderr.contains("warning"), "{ended:?}");
}

#[test]
fn serve_has_no_cooler_and_goes_on_after_an_abort() {
    let sim = server();
    let server = Server::start(&sim, "--pixel-size 5");
    assert_eq!(server.get("cansetccdtemperature"), false);
    assert_eq!(server.get("maxadu"), 4095);
    server.put("startexposure", "Duration=1&Light=true");
    server.until("camerastate", 2);
    server.put("abortexposure", "");
    server.until("camerastate", 0);

    server.put("startexposure", "Duration=0.05&Light=true");
    server.until("imageready", true);
    assert_eq!(server.get("lastexposureduration"), 0.05);
    assert_eq!(sim.run("raw it?").ok(), "it=50\n");
}

#[test]
fn a_dump_states_its_unit() {
    let sim = server();
    let dump = sim.run("dump").ok();
    assert!(dump.contains("it = \"0.01s\""), "{dump}");
    fs::write(sim.folder().join("dump"), dump).unwrap();
    sim.run("set it=2").ok();
    assert_eq!(sim.run("restore dump").ok(), "it=0.01\n");
    sim.run("diff dump").ok();
}

#[test]
fn an_older_dump_is_read_as_milliseconds_and_says_so() {
    let sim = server();
    fs::copy(testdata("zimpol/dump-format-1-irsol.toml"), sim.folder().join("dump")).unwrap();
    let words = "it = 250 is read as milliseconds";
    let differences = sim.run("diff dump").fails(1, words).stdout;
    assert!(differences.starts_with("it: the camera has 0.01, the file 0.25\n"), "{differences}");
    sim.run("restore dump").warns(words);
    assert_eq!(sim.run("raw it?").ok(), "it=250\n");
    sim.run("diff dump").warns(words);
}

#[test]
fn only_a_dump_that_may_be_from_that_server_is_read_as_milliseconds() {
    let (irsol, camera) = (server(), small_camera(""));
    let cases = [
        (&irsol, "", "2", "it=0.002\n"),
        (&irsol, "", "0.5", "it=0.5\n"),
        (&irsol, "", "\"2s\"", "it=2\n"),
        (&irsol, "model = \"ZIMPOL, e2v\"", "3", "it=3\n"),
        (&camera, "", "2", "it=2\n"),
        (&camera, "model = \"ZIMPOL\"", "250", "it=0.25\n"),
    ];
    for (sim, model, exposure, restored) in cases {
        let dump = format!("format = 1\ncamera = \"zimpol\"\n{model}\n[settings]\nit = {exposure}");
        fs::write(sim.folder().join("dump"), &dump).unwrap();
        assert_eq!(sim.run("restore dump").stdout, restored, "{dump}");
    }
}
