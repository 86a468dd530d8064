//! `expose --between`.

use std::fs;

use crate::support::{
    Ended, Fits, Running, Signal, Sim, camctl, files, on_each_camera, spawn, wait_until,
};

const CAMCTL: &str = env!("CARGO_BIN_EXE_camctl");
const SERIES: &str = "expose -t 0.01 --frame 4,6,10,4 -o out --name f";

/// Starts a series whose command is this shell script, in which `$CAMCTL` is the program.
fn start(sim: &Sim, options: &str, script: &str) -> Running {
    fs::write(sim.folder().join("script"), script).unwrap();
    let mut command = sim.command(&format!("{SERIES} {options} --between '/bin/sh -e script'"));
    spawn(command.env("CAMCTL", CAMCTL).env("PATH", "/usr/bin:/bin"))
}

fn series(sim: &Sim, options: &str, script: &str) -> Ended {
    start(sim, options, script).wait()
}

fn log(sim: &Sim) -> String {
    fs::read_to_string(sim.folder().join("log")).unwrap()
}

fn frames(sim: &Sim) -> Vec<Fits> {
    files(sim.folder().join("out")).iter().map(Fits::read).collect()
}

#[test]
fn it_gets_each_file_but_the_last_and_the_next_exposure_waits() {
    on_each_camera("", |camera, sim| {
        let script = "test -s \"$1\"; sleep 0.6; echo \"$1 $(date +%s.%N)\" >> log";
        series(&sim, "--count 4", script).ok();
        let (log, frames) = (log(&sim), frames(&sim));
        assert_eq!((log.lines().count(), frames.len()), (3, 4), "{camera}");
        for (line, (next, number)) in log.lines().zip(frames[1..].iter().zip(1..)) {
            let (path, ended) = line.split_once(' ').unwrap();
            assert_eq!(path, format!("out/f_000{number}.fits"));
            assert!(next.started() > ended.parse::<f64>().unwrap() - 0.25, "{camera} {line}");
            assert_eq!(next.number("FRAMENUM"), f64::from(number + 1));
            assert_eq!(next.number("XORGSUBF"), 4.0);
        }
    });
}

#[test]
fn a_failure_ends_the_series_with_its_frames_kept() {
    on_each_camera("", |camera, sim| {
        let ended = series(&sim, "--count 4", "test \"$1\" = out/f_0001.fits || exit 9");
        let ended = ended.fails(1, "--between /bin/sh failed: exit status: 9; 2 of 4 frames saved");
        assert!(!ended.stderr.contains("download"), "{ended:?}");
        assert_eq!(frames(&sim).len(), 2, "{camera}");
    });
    let sim = Sim::start("si", "--http");
    sim.run(&format!("{SERIES} --count 2 --between ./missing")).fails(1, "1 of 2 frames saved");
}

#[test]
fn it_reaches_the_camera_without_an_address() {
    on_each_camera("", |camera, sim| {
        series(&sim, "--count 2", &format!("$CAMCTL {camera} get temperature > log")).ok();
        assert!(log(&sim).trim().parse::<f64>().is_ok(), "{camera}");
    });
}

#[test]
fn camctl_itself_is_a_command_and_its_pulses_move_the_star() {
    let sim = Sim::start("sbig", "--no-delay");
    let guide = format!("--between '{CAMCTL} sbig guide --x-plus 2'");
    sim.run(&format!("expose -t 1 --count 2 --frame 172,111,32,20 -o out {guide}")).ok();
    let column = |frame: &Fits| (0..640).max_by_key(|&it| frame.pixels[it]).unwrap() % 32;
    let frames = frames(&sim);
    assert!((3..=5).contains(&(column(&frames[1]) - column(&frames[0]))));
}

#[test]
fn only_the_command_may_borrow_a_serial_port() {
    let sim = Sim::start("sbig", "--no-delay").with_record();
    let script = "status=0; CAMCTL_HOLDER= $CAMCTL sbig flush 2> /dev/null || status=$?
        $CAMCTL sbig aux configure 9600 > /dev/null; $CAMCTL sbig guide --x-plus 0.01
        echo $status >> log";
    series(&sim, "--count 3 --interval 1", script).ok();
    assert_eq!(log(&sim), "3\n3\n");
    let frames = frames(&sim);
    assert!(frames[2].started() - frames[1].started() > 0.75);
    assert_eq!(sim.run("baud").ok(), "9600\n");
}

#[test]
fn an_abort_or_a_signal_during_the_command_ends_the_series() {
    on_each_camera("", |camera, sim| {
        let ended = series(&sim, "--count 4", &format!("$CAMCTL {camera} abort"));
        ended.fails(5, "1 of 4 frames saved");

        let script = "exec > /dev/null 2>&1; : > log; while test -e log; do sleep 0.1; done";
        let running = start(&sim, "--count 4", script);
        wait_until("the command runs", || sim.folder().join("log").exists());
        running.signal(Signal::TERM);
        running.wait().fails(143, "--between has not finished").fails(143, "1 of 4 frames saved");
    });
}

#[test]
fn exec_gets_a_file_only_after_the_command() {
    let sim = Sim::start("si", "--http");
    series(&sim, "--count 3 --exec /bin/rm", "sleep 0.2; test -s \"$1\"").ok();
    assert!(frames(&sim).is_empty());
}

#[test]
fn with_sums_it_runs_after_each_sum() {
    let sim = Sim::start("zimpol", "--listen 0");
    series(&sim, "--count 10 --sum 4", "echo \"$1\" >> log").ok();
    assert_eq!(log(&sim), "out/f_0001.fits\nout/f_0002.fits\n");
    let combined: Vec<f64> = frames(&sim).iter().map(|it| it.number("NCOMBINE")).collect();
    assert_eq!(combined, [2.0, 2.0, 1.0]);
    series(&sim, "--count 10 --sum all", "").fails(2, "--sum all makes only one");
    series(&sim, "--count 3", "").fails(2, "--allow-odd");
}

#[test]
fn a_link_that_is_lost_during_the_command_is_tried_again() {
    let sim = Sim::start("si", "--http");
    let server = sim.server.pid();
    let script = format!("kill -STOP {server}");
    let mut running = start(&sim, "--count 2 --timeout 0.3", &script);
    running.wait_for("trying again for up to 60 s");
    sim.server.signal(Signal::CONT);
    running.wait().warns("trying again");
    assert_eq!(frames(&sim).len(), 2);

    let ended = series(&sim, "--count 2 --timeout 0.3 --grace 0.5", &script);
    ended.fails(4, "the link did not come back; 1 of 2 frames saved");
}

#[test]
fn it_excludes_overlap() {
    series(&Sim::start("sbig", ""), "--count 2 --overlap", "").fails(2, "--overlap");
}

#[test]
fn a_rehearsals_command_reaches_only_a_simulator() {
    let real = Sim::start("sbig", "--no-delay");
    for address in [String::new(), format!("-d {}", real.address)] {
        let between = format!("--between '{CAMCTL} sbig set setpoint=-20 {address}'");
        let mut command = camctl(&format!("sbig {SERIES} --sim --count 2 {between}"));
        command.env("CAMCTL_SBIG", &real.address).current_dir(real.folder());
        let ended = spawn(&mut command).wait();
        assert_eq!(ended.code, Some(0), "{ended:?}");
        assert!(ended.stderr.contains("setpoint=-"), "{ended:?}");
        assert!(real.run("get setpoint").ok().starts_with("20"));
    }
}

#[test]
fn a_program_that_is_missing_is_named_before_the_first_exposure() {
    let sim = Sim::start("sbig", "--no-delay");
    let ended = sim.run(&format!("{SERIES} --count 2 --between ./nothing"));
    assert!(ended.stderr.lines().next().unwrap().contains("there is no program ./nothing"));
    assert_eq!((ended.code, frames(&sim).len()), (Some(1), 1));
}
