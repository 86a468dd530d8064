//! What `expose` says of a loss or a drift, and `--max-drift`.

use super::{cameras, si_without_thermometer};
use crate::support::{Ended, Signal, Sim, files};

const SERIES: &str = "expose -t 0.2 --frame 0,0,4,4 --interval 0.5";

fn warnings(ended: &Ended) -> Vec<&str> {
    ended.stderr.lines().filter_map(|line| line.strip_prefix("camctl: warning: ")).collect()
}

fn cold_sbig(fault: &str) -> Sim {
    let sim = Sim::start("sbig", &format!("--no-delay --ramp 1e6 --fault {fault}"));
    sim.run("cool -15").ok();
    sim
}

#[test]
fn a_healthy_series_says_nothing() {
    for sim in cameras().map(Sim::with_record) {
        sim.run("cool -15 --wait --stable 0").ok();
        assert_eq!(sim.run(&format!("{SERIES} --count 6 --max-drift 0.5")).ok().lines().count(), 6);
        sim.run("warm --wait").ok();
        sim.run(SERIES).ok();
    }
}

#[test]
fn a_restart_between_two_exposures_is_reported_once() {
    let sim = cold_sbig("power-cut@6");
    let ended = sim.run("expose -t 0.01 --frame 0,0,4,4 --count 2 --interval 12 --baud 9600");
    assert_eq!((ended.code, warnings(&ended).len()), (Some(0), 1), "{ended:?}");
    ended.warns("-15 °C: it has moved to 20 °C without a command");
    assert_eq!(sim.run("get setpoint").ok(), "20\n");
}

#[test]
fn a_restart_at_a_raised_baud_rate_is_reported_before_the_next_frame_is_due() {
    let sim = cold_sbig("power-cut@6");
    let mut series = sim.spawn("expose -t 0.01 --frame 0,0,4,4 --count 2 --interval 1h");
    series.wait_for("it has moved to 20 °C without a command");
    series.signal(Signal::TERM);
    series.wait().fails(143, "1 of 2 frames saved");
}

#[test]
fn a_restart_that_also_drops_the_link_ends_a_series_with_max_drift() {
    let mut sim = Sim::start("sbig", "--listen 0 --no-delay --ramp 1e6");
    sim.run("cool -15").ok();
    let mut series =
        sim.spawn("expose -t 0.01 --frame 0,0,4,4 --count 2 --interval 1h --max-drift 1");
    series.line();
    let port = sim.address.rsplit(':').next().unwrap().to_owned();
    sim.restart(&format!("--listen {port}"));
    series.wait().fails(5, "without a command; 1 of 2 frames saved");
}

#[test]
fn polls_and_an_alarm_that_time_out_do_not_keep_a_series_from_giving_up() {
    let sim = Sim::start("sbig", "--no-delay --ramp 1e6").with_record();
    sim.run("cool -15").ok();
    let mut series =
        sim.spawn("expose -t 4 --frame 0,0,4,4 --count 100 --grace 1 --max-drift 1 --timeout 0.5");
    series.line();
    let _alarm = sim.spawn("wait --any --reconnect regulation=false");
    sim.server.suspend();
    series.wait().fails(4, "the link did not come back");
}

#[test]
fn a_brownout_is_reported_once() {
    let sim = cold_sbig("brownout@5");
    let mut series = sim.spawn(&format!("{SERIES} --count 1000"));
    series.wait_for("brownout");
    for _ in 0..20 {
        series.line();
    }
    series.signal(Signal::TERM);
    let ended = series.wait();
    let told = warnings(&ended).into_iter().filter(|it| it.contains("cool"));
    assert_eq!(told.count(), 1, "{ended:?}");
}

#[test]
fn a_trip_is_reported_once() {
    let sim = Sim::start("zimpol", "--listen 0 --ramp 1e6 --fault trip@2");
    sim.run("cool -15 --wait --stable 0").ok();
    let ended = sim.run("expose -t 1 --frame 0,0,4,4 --count 6").fails(5, "6 of 6 frames saved");
    assert_eq!(warnings(&ended).len(), 1, "{ended:?}");
}

#[test]
fn a_restart_between_two_runs_is_known_from_the_record() {
    let sim = Sim::start("zimpol", "--listen 0 --ramp 1e6").with_record();
    sim.run("cool -15").ok();
    sim.run("reboot --yes").ok();
    sim.run(SERIES).warns("no longer holds its set point of -15 °C");
    sim.run(&format!("{SERIES} --max-drift 5")).fails(5, "0 of 1 frames saved");
    sim.run("warm").ok();
    sim.run(SERIES).ok();
}

#[test]
fn a_drift_is_reported_once_and_so_is_its_end() {
    let sim = Sim::start("zimpol", "--listen 0 --ramp 1e6");
    sim.run("cool -15 --wait --stable 0").ok();
    let mut series = sim.spawn(&format!("{SERIES} --count 1000"));
    series.line();
    sim.run("set pphl=0.5").ok();
    series.wait_for("the sensor is at -8 °C, 7.0 °C from its set point of -15 °C");
    sim.run("set pphl=0.9").ok();
    series.wait_for("the sensor is back");
    series.signal(Signal::TERM);
    assert_eq!(warnings(&series.wait()).len(), 2);
}

#[test]
fn max_drift_keeps_the_finished_frames_and_begins_no_other() {
    let sim = cold_sbig("brownout@5");
    let ended = sim.run(&format!("{SERIES} --count 1000 --max-drift 3")).fails(5, "brownout");
    let saved = files(sim.folder()).len();
    assert!(saved > 0 && ended.stderr.contains(&format!("{saved} of 1000 frames saved")));

    let sim = Sim::start("zimpol", "--listen 0 --ramp 1e6");
    sim.run("cool -15 --wait --stable 0").ok();
    let mut series = sim.spawn("expose -t 0.1 --frame 0,0,4,4 --count 10000 --max-drift 1");
    series.line();
    sim.run("set pphl=0.59").ok();
    series.wait().fails(5, "1.6 °C from its set point of -15 °C; --max-drift is 1");
}

#[test]
fn max_drift_is_refused_where_it_could_never_end_a_series() {
    let line = format!("{SERIES} --max-drift 2");
    Sim::start("si", "--http").run(&line).fails(5, "not holding a set point");
    Sim::start("sbig", "--no-delay --model st4x").run(&line).fails(2, "no temperature");
    si_without_thermometer().run(&line).fails(2, "no temperature");
    Sim::start("si", "--http").run(&format!("{SERIES} --max-drift 0")).fails(2, "more than zero");
}

#[test]
fn another_shells_set_point_is_no_loss() {
    let sim = Sim::start("zimpol", "--listen 0 --ramp 1e6").with_record();
    sim.run("cool -15 --wait --stable 0").ok();
    let mut series = sim.spawn("expose -t 0.5 --frame 0,0,4,4 --count 8 --max-drift 2");
    series.line();
    sim.run("cool -14").ok();
    series.wait().ok();
}

#[test]
fn another_shells_warming_is_reported_and_ends_a_series_that_needs_the_cold() {
    let sim = Sim::start("zimpol", "--listen 0 --ramp 1e6").with_record();
    for (option, code) in [("", 143), ("--max-drift 50", 5)] {
        sim.run("cool -15 --wait --stable 0").ok();
        let mut series = sim.spawn(&format!("{SERIES} --count 1000 {option}"));
        series.line();
        sim.run("warm").ok();
        if code == 143 {
            series.wait_for("another program has ended the cooling");
            series.signal(Signal::TERM);
        }
        series.wait().fails(code, "of 1000 frames saved");
    }
}

#[test]
fn a_stream_of_frames_is_interrupted_for_a_reading_only_if_its_temperature_moves() {
    let sim = Sim::start("zimpol", "--listen 0 --ramp 1e6 --pattern count");
    sim.run("cool -15 --wait --stable 0").ok();
    let mut series = sim.spawn("expose -t 0.02 --frame 0,0,4,4 --count 100000 --max-drift 1 -v");
    series.wait_for_times(200, "camera: img=");
    sim.run("set pphl=0").ok();
    let ended = series.wait().fails(5, "from its set point");

    // A host that stalls makes a gap in the stream, in which a poll does no harm.
    let time = |line: &str| line.split(' ').next().unwrap().parse::<jiff::Timestamp>().unwrap();
    let mut frames = Vec::new();
    for line in ended.stderr.lines() {
        if line.contains("camera: img=") {
            frames.push(time(line));
        } else if line.contains("host: tc?") && (1..200).contains(&frames.len()) {
            let gap = time(line).duration_since(frames[frames.len() - 1]);
            assert!(gap.as_millis() >= 200, "a poll after frame {}", frames.len());
        }
    }
}
