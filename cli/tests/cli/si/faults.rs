//! A second shell, a paused host, a lost link and a signal at the wrong moment.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use crate::support::{Fits, Running, Signal, Sim, camctl, files, spawn};

/// A camera that holds frame 1. The first pixel of each frame is its number.
fn camera(options: &str) -> Sim {
    let sim = Sim::start("si", &format!("--http {options}"));
    sim.run("set 'Acquisition mode=counting pattern'").ok();
    sim.run("expose -t 0 -o first -q").ok();
    sim
}

fn only_frame(sim: &Sim) -> Fits {
    let paths = files(sim.folder().join("out"));
    assert_eq!(paths.len(), 1);
    Fits::read(&paths[0])
}

/// Another address for `sim`, which drops each connection and byte while the flag is set.
fn relay(sim: &Sim) -> (String, Arc<AtomicBool>) {
    let (scheme, camera) = sim.address.split_once("://").unwrap();
    let (listener, camera) = (TcpListener::bind("127.0.0.1:0").unwrap(), camera.to_owned());
    let address = format!("{scheme}://{}", listener.local_addr().unwrap());
    let is_down = Arc::new(AtomicBool::new(false));
    let flag = is_down.clone();
    thread::spawn(move || {
        for host in listener.incoming().map(Result::unwrap) {
            let Ok(camera) = TcpStream::connect(&camera) else { return };
            for (from, to) in [(&host, &camera), (&camera, &host)] {
                let (from, to, flag) =
                    (from.try_clone().unwrap(), to.try_clone().unwrap(), flag.clone());
                thread::spawn(move || forward(from, to, &flag));
            }
        }
    });
    (address, is_down)
}

fn forward(mut from: TcpStream, mut to: TcpStream, is_down: &AtomicBool) {
    let mut buffer = [0; 4096];
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        if is_down.load(Ordering::SeqCst) || to.write_all(&buffer[..count]).is_err() {
            break;
        }
    }
    to.shutdown(Shutdown::Write).ok();
}

/// Returns once the camera has begun, and camctl has seen that.
fn expose_at(address: &str, options: &str, sim: &Sim) -> Running {
    let mut command = camctl(&format!("si expose -v -o out -d {address} {options}"));
    let mut exposing = spawn(command.current_dir(sim.folder()));
    exposing.wait_for("progress: ");
    exposing
}

/// Runs the command that a failure advised.
fn rescue(stderr: &str, sim: &Sim) {
    let command =
        stderr.split("in the camera: camctl ").nth(1).expect(stderr).lines().next().unwrap();
    sim.run_as_advised(command).ok();
}

#[test]
fn an_abort_from_a_second_shell_gives_no_file() {
    let sim = camera("");
    let exposing = expose_at(&sim.address, "-t 10m", &sim);
    assert_eq!(sim.run("get temperature").ok(), "20.05\n");
    sim.run("abort").ok();
    assert!(!exposing.wait().fails(5, "cut short").stderr.contains("download"));
    assert_eq!(files(sim.folder().join("out")).len(), 0);
}

#[test]
fn another_time_in_the_header_is_recorded_with_a_warning() {
    let sim = camera("--fault other-exposure");
    sim.run("expose -t 0.25 -o out").warns("1.25 s, not the 0.25 s");
    assert_eq!(["EXPTIME", "EXPREQ"].map(|key| only_frame(&sim).number(key)), [1.25, 0.25]);
}

#[test]
fn a_paused_host_gets_its_frame() {
    let sim = camera("");
    let exposing = expose_at(&sim.address, "-t 1 --timeout 1", &sim);
    exposing.pause(Duration::from_secs(4));
    exposing.wait().ok_with_log();
    assert_eq!(only_frame(&sim).pixels[0], 2);
}

#[test]
fn an_exposure_outlasts_its_link() {
    for sim in [camera(""), Sim::start("si", "--listen 0")] {
        let (address, is_down) = relay(&sim);
        let mut exposing = expose_at(&address, "-t 3", &sim);
        is_down.store(true, Ordering::SeqCst);
        exposing.wait_for("trying again");
        // The outage lasts as long as the exposure.
        thread::sleep(Duration::from_secs(3));
        is_down.store(false, Ordering::SeqCst);
        let stdout = exposing.wait().warns("trying again").stdout;
        match address.starts_with("http") {
            true => assert_eq!(only_frame(&sim).pixels[0], 2),
            false => assert!(stdout.contains("1 of 1 (3 s) is done"), "{stdout}"),
        }
    }
}

#[test]
fn a_frame_that_the_link_lost_is_rescued_with_its_cards() {
    let sim = camera("");
    let (address, is_down) = relay(&sim);
    let exposing = expose_at(&address, "-t 3 --grace 0 --type flat --header 'OBJECT=M 1'", &sim);
    is_down.store(true, Ordering::SeqCst);
    let stderr = exposing.wait().fails(4, "0 of 1 frames").stderr;
    is_down.store(false, Ordering::SeqCst);
    rescue(&stderr, &sim);
    let fits = only_frame(&sim);
    assert_eq!((fits.pixels[0], fits.number("EXPTIME"), fits.number("CCD-TEMP")), (2, 3.0, 20.05));
    assert_eq!([fits.get("IMAGETYP"), fits.get("OBJECT")], [Some("Flat Field"), Some("M 1")]);
    assert!(stderr.contains(&format!("DATE-OBS={}", fits.get("DATE-OBS").unwrap())));
}

#[test]
fn a_first_signal_lets_the_readout_end_and_a_second_gives_the_rescue_command() {
    for is_insisting in [false, true] {
        let sim = camera("--readout 4");
        let mut exposing = expose_at(&sim.address, "-t 0 --count 5", &sim);
        exposing.signal(Signal::INT);
        exposing.wait_for("saved first");
        if is_insisting {
            rescue(&exposing.insist().fails(130, "0 of 5 frames").stderr, &sim);
        } else {
            exposing.wait().fails(130, "1 of 5 frames");
        }
        assert_eq!(only_frame(&sim).pixels[0], 2);
    }
}
