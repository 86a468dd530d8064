//! `serve` as a process: its options, its files and its end. The rules of Alpaca are tested in
//! `camserve`.

use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::support::{Fits, Running, SIGTERM, Signal, Sim, connect, run, spawn, wait_until};

pub struct Server {
    pub process: Running,
    address: String,
}

impl Server {
    pub fn start(sim: &Sim, options: &str) -> Self {
        let mut process =
            spawn(&mut sim.command(&format!("serve --listen 0 --no-discovery {options}")));
        let address = process.line().strip_prefix("http://").unwrap().into();
        let server = Self { process, address };
        server.put("connect", "");
        server
    }

    pub fn call(&self, start: &str, form: &str) -> Value {
        let (mut stream, mut reply) = (connect(&self.address), String::new());
        let head = format!("HTTP/1.0\r\nHost: localhost\r\nContent-Length: {}", form.len());
        write!(stream, "{start} {head}\r\n\r\n{form}").unwrap();
        stream.read_to_string(&mut reply).unwrap();
        serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1).unwrap()
    }

    pub fn get(&self, member: &str) -> Value {
        self.call(&format!("GET /api/v1/camera/0/{member}"), "")["Value"].clone()
    }

    pub fn put(&self, member: &str, form: &str) {
        let reply = self.call(&format!("PUT /api/v1/camera/0/{member}"), form);
        assert_eq!(reply["ErrorNumber"], 0, "{reply}");
    }

    pub fn until(&self, member: &str, wanted: impl Into<Value>) {
        let wanted = wanted.into();
        wait_until(&format!("{member} is {wanted}"), || self.get(member) == wanted);
    }
}

#[test]
fn what_cannot_be_served_is_refused_before_the_camera_is_changed() {
    Sim::start("si", "").run("serve --listen 0").fails(2, "frame grabber");
    for (options, words) in [
        ("--pixel-size 0", "from 1 to"),
        ("--allow dome", "no network"),
        ("--name m57", "give -o DIR"),
        ("--header CCD-TEMP=1", "CCD-TEMP"),
        ("--mode nothing", "has no mode"),
    ] {
        run(&format!("sbig serve --sim --listen 0 --no-discovery {options}")).fails(2, words);
    }
    let sim = Sim::start("zimpol", "--listen 0");
    sim.run(&format!("serve --listen {}", sim.address)).fails(3, "cannot listen");
}

#[test]
fn an_sbigs_mode_is_the_sensor_and_its_multiples_are_the_binnings() {
    let sim = Sim::start("sbig", "--rom 2.01 --no-delay");
    let server = Server::start(&sim, "--mode medium --pixel-size 34.5x27 -o out --name {type}");
    let members =
        ["cameraxsize", "cameraysize", "maxbinx", "maxbiny", "pixelsizex", "readoutmodes"];
    assert_eq!(
        json!(members.map(|it| server.get(it))),
        json!([250, 242, 1, 2, 34.5, ["low-noise", "fast"]])
    );
    for (member, form) in [
        ("biny", "BinY=2"),
        ("numx", "NumX=5"),
        ("numy", "NumY=4"),
        ("readoutmode", "ReadoutMode=1"),
    ] {
        server.put(member, form);
    }
    server.put("startexposure", "Duration=0.1&Light=False");
    let mut process = server.process;
    assert_eq!(process.line(), "out/dark_0001.fits");
    let file = Fits::read(sim.folder().join("out/dark_0001.fits"));
    let cards = ["MODENAME", "READOUT", "NAXIS1", "YPIXSZ"].map(|key| file.get(key).unwrap());
    assert_eq!(cards, ["LOW", "fast", "5", "54.0"]);
}

#[test]
fn a_signal_saves_the_frame_that_is_due_and_leaves_the_cooling() {
    let sim = Sim::start("sbig", "--model st5 --paced --no-delay");
    sim.run("cool -5").ok();
    let server = Server::start(&sim, "-o out");
    server.put("numy", "NumY=60");
    server.put("startexposure", "Duration=0.1&Light=True");
    server.until("camerastate", 4);
    server.put("pulseguide", "Direction=0&Duration=60000");
    server.put("abortexposure", "");
    server.put("disconnect", "");
    server.process.signal(Signal::TERM);
    let ended = server.process.wait().fails(143, SIGTERM);
    assert_eq!(
        Fits::read(sim.folder().join(ended.stdout.lines().last().unwrap())).number("NAXIS2"),
        60.0
    );
    assert_eq!(sim.run("get setpoint baud").ok(), "setpoint=-4.99\nbaud=9600\n");
    // That asks whether a relay is closed.
    assert_eq!(sim.run("raw get_activity_status 0D 00").ok().trim(), "0D 00 00 00");
}

#[test]
fn an_exposure_that_the_host_times_can_be_stopped() {
    let sim = Sim::start("sbig", "--model st5 --no-delay");
    let server = Server::start(&sim, "--open-ended");
    server.put("startexposure", "Duration=600&Light=True");
    server.until("camerastate", 2);
    server.put("stopexposure", "");
    server.until("imageready", true);
    assert!(server.get("lastexposureduration").as_f64().unwrap() < 100.0);
}

#[test]
fn a_link_lost_during_a_subframe_does_not_shrink_a_zimpol() {
    let sim = Sim::start("zimpol", "--listen 0 --fault disconnect@1");
    let server = Server::start(&sim, "");
    server.put("numx", "NumX=10");
    server.put("startexposure", "Duration=0.01&Light=True");
    // The exposure is set after the subframe, so this is not the state from before.
    wait_until("the width is put back", || sim.run("get it img_w").ok() == "it=0.01\nimg_w=1280\n");
    // The server reads the cooler once it has asked for the size again.
    server.until("ccdtemperature", 22.0);
    assert_eq!(server.get("cameraxsize"), 1280);
}

#[test]
fn a_camera_that_goes_away_is_found_again_under_the_same_id() {
    let sim = Sim::start("zimpol", "--listen 0");
    let id =
        |server: &Server| server.call("GET /management/v1/configureddevices", "")["Value"].clone();
    let (server, address) = (Server::start(&sim, ""), sim.address.clone());
    drop(sim);
    server.until("camerastate", 5);
    let sim = Sim::start("zimpol", &format!("--listen {address}"));
    server.until("camerastate", 0);
    server.put("startexposure", "Duration=0.01&Light=True");
    server.until("imageready", true);
    assert_eq!(id(&server), id(&Server::start(&sim, "")));
}

#[test]
fn a_frame_that_cannot_be_saved_is_told_of_and_still_served() {
    let sim = Sim::start("si", "--http");
    let (mut server, folder) = (Server::start(&sim, "-o out"), sim.folder().join("out"));
    std::fs::remove_dir(&folder).unwrap();
    server.put("startexposure", "Duration=0.01&Light=True");
    server.process.wait_for("cannot write to out");
    server.until("imageready", true);
    std::fs::create_dir(&folder).unwrap();
    server.put("startexposure", "Duration=0.01&Light=True");
    assert!(sim.folder().join(server.process.line()).is_file());
    server.process.signal(Signal::INT);
    server.process.wait().fails(130, "cannot write to out");
}

#[test]
fn a_second_signal_leaves_the_frame_in_the_camera_with_its_command() {
    let sim = Sim::start("sbig", "--paced --no-delay --pattern test").without_record();
    let mut server = Server::start(&sim, "-o out");
    server.put("startexposure", "Duration=0.1&Light=True");
    server.until("camerastate", 4);
    server.process.signal(Signal::INT);
    server.process.wait_for("this exposure has ended");
    let ended = server.process.insist().fails(130, "camctl sbig download");
    assert!(ended.stderr.contains("--mode 1 --frame 0,0,375,242"), "{}", ended.stderr);
}
