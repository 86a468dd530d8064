//! A paused host, a lost link, a restart and a full disk, each in a real process.

use std::io;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc;
use std::time::Duration;

use crate::sbig::{camera, pattern};
use crate::support::{Fits, PATIENCE, Signal, files, spawn};
use crate::zimpol::{counted, small_camera};

#[test]
fn frames_that_came_during_a_pause_are_saved_and_dated() {
    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 6 --it 1");
    series.line();
    series.pause(Duration::from_secs(4));
    series.wait().ok();
    let frames: Vec<Fits> = files(sim.folder()).iter().map(Fits::read).collect();
    assert_eq!(frames.len(), 6);
    for (ifn, frame) in (0..).zip(&frames) {
        assert_eq!(frame.pixels, counted(ifn));
    }
    // The exposures follow each other, so their starts must be a second apart, or say why not.
    let error = |frame: &Fits| frame.get("TIMSYER").map_or(0.25, |it| it.parse().unwrap());
    for pair in frames.windows(2) {
        let gap = pair[1].started() - pair[0].started();
        assert!(gap > 1.0 - error(&pair[0]) - error(&pair[1]) && gap > 0.5, "{gap}");
    }
    assert!(frames.iter().any(|frame| frame.get("TIMSYER").is_some()));
}

#[test]
fn an_sbig_exposure_outlasts_a_pause_of_either_end() {
    for is_host in [true, false] {
        let sim = camera("");
        let mut running = sim.spawn("expose -t 2 --frame 1,1,2,1 -v");
        running.wait_for("the exposure has started");
        if is_host {
            running.pause(Duration::from_secs(6));
            running.wait().ok_with_log();
        } else {
            sim.server.suspend();
            running.wait_for("trying again");
            sim.server.signal(Signal::CONT);
            running.wait().warns("trying again");
        }
        assert_eq!(Fits::read(&files(sim.folder())[0]).pixels, pattern(1, 1, 2, 1));
    }
}

/// Passes connections on to `server`, one after another, and hands over each for cutting.
fn cuttable(server: String) -> (String, mpsc::Receiver<TcpStream>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, (sender, hosts)) = (listener.local_addr().unwrap(), mpsc::channel());
    std::thread::spawn(move || {
        for host in listener.incoming().flatten() {
            let camera = TcpStream::connect(&server).unwrap();
            sender.send(host.try_clone().unwrap()).ok();
            std::thread::scope(|scope| {
                scope.spawn(|| io::copy(&mut &camera, &mut &host));
                io::copy(&mut &host, &mut &camera).ok();
                camera.shutdown(Shutdown::Both).ok();
            });
        }
    });
    (format!("tcp://{address}"), hosts)
}

#[test]
fn a_connection_that_is_cut_in_an_exposure_is_opened_again() {
    let mut sim = camera("--listen 0");
    let hosts;
    (sim.address, hosts) = cuttable(sim.address.replace("tcp://", ""));
    let mut running = sim.spawn("expose -t 3 --count 2 --frame 1,1,2,1 -v");
    running.wait_for("the exposure has started");
    hosts.recv_timeout(PATIENCE).unwrap().shutdown(Shutdown::Both).unwrap();
    assert_eq!(running.wait().warns("trying again").stdout.lines().count(), 2);
    assert_eq!(Fits::read(&files(sim.folder())[0]).pixels, pattern(1, 1, 2, 1));
}

#[test]
fn a_link_that_stays_away_past_the_grace_gives_the_rescue_command() {
    let sim = camera("");
    let mut running = sim.spawn("expose -t 2 --grace 1 --frame 1,1,2,1 -v");
    running.wait_for("the exposure has started");
    drop(sim.server);
    running.wait().fails(4, "did not come back").fails(4, "camctl sbig download");
}

#[test]
fn a_restart_is_exit_5_and_suggests_no_download() {
    let sim = camera("--fault restart@2");
    let ended = sim.run("expose -t 1 --count 3").fails(5, "set point").fails(5, "1 of 3 frames");
    assert!(!ended.stderr.contains("download"), "{ended:?}");
}

#[test]
#[cfg_attr(windows, ignore = "it needs a Unix shell")]
fn a_disk_without_room_is_found_before_the_camera_starts() {
    let sim = camera("");
    let mut command = std::process::Command::new("/bin/sh");
    let script = format!("ulimit -f 64; exec \"$0\" sbig expose -t 1h -d {}", sim.address);
    command.args(["-c", &script, env!("CARGO_BIN_EXE_camctl")]).env_clear();
    spawn(command.current_dir(sim.folder())).wait().fails(7, "cannot write");
    sim.run(&format!("expose -t 1h --name {}", "x".repeat(300))).fails(2, "name");
    assert_eq!(sim.run("get state").ok(), "idle\n");
    assert!(files(sim.folder()).is_empty());
}

#[test]
#[cfg_attr(windows, ignore = "it needs a limit on file size")]
fn a_frame_that_cannot_be_written_can_be_rescued() {
    let sim = camera("");
    let mut running = sim.spawn("expose -t 2 --frame 1,1,2,1 -v");
    running.wait_for("the exposure has started");
    running.limit_file_size(100);
    let told = running.wait().fails(7, "0 of 1 frames saved").stderr;
    let (_, rescue) = told.split_once("in the camera: camctl ").unwrap();
    sim.run_as_advised(rescue.trim_end()).ok();
    let fits = Fits::read(&files(sim.folder())[0]);
    assert_eq!((fits.number("EXPTIME"), &fits.pixels), (2.0, &pattern(1, 1, 2, 1)));
}

#[test]
fn a_download_can_wait_for_a_killed_programs_exposure() {
    let sim = camera("");
    sim.spawn("expose -t 3 -v").wait_for("the exposure has started");
    sim.run("download --frame 1,1,2,1 --wait --header EXPTIME=3").ok();
    let fits = Fits::read(&files(sim.folder())[0]);
    assert_eq!((fits.number("EXPTIME"), &fits.pixels), (3.0, &pattern(1, 1, 2, 1)));
}
