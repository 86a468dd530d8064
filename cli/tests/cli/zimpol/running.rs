//! What signals, second shells and other programs do to a running series.

use std::io::{BufRead, BufReader, Write};
use std::path::MAIN_SEPARATOR;

use serde_json::Value;

use super::small_camera;
use crate::support::{Fits, Signal, Sim, connect, files};

fn cards(sim: &Sim, key: &str) -> Vec<f64> {
    files(sim.folder()).iter().map(|path| Fits::read(path).number(key)).collect()
}

/// Assigns a value as a program other than camctl would.
fn assign_directly(sim: &Sim, line: &str) {
    let mut link = connect(&sim.address);
    writeln!(link, "{line}").unwrap();
    let mut replies = BufReader::new(link).lines().map(Result::unwrap);
    assert!(replies.any(|reply| reply == line));
}

#[test]
fn a_first_signal_finishes_the_pair() {
    for frames_before in [1, 2, 3] {
        let sim = small_camera("");
        let mut series = sim.spawn("gis --isl 1000 --it 0.2");
        for _ in 0..frames_before {
            series.line();
        }
        series.signal(Signal::TERM);
        assert!(!series.wait().fails(143, "of 1000 frames saved").stderr.contains("warning"));
        let states = cards(&sim, "SEQSTATE");
        assert!(states.chunks(2).all(|pair| pair == [0.0, 1.0]), "{states:?}");
    }
}

#[test]
fn a_broken_pair_gets_a_warning_only_if_pairs_were_asked_for() {
    for (options, is_told) in [("--isl 6", true), ("--isl 6 --allow-odd", false)] {
        let ended = small_camera("--fault error@4").run(&format!("gis {options}"));
        let ended = ended.fails(5, "3 of 6 frames saved");
        assert_eq!(ended.stderr.contains("frame 3 has no partner"), is_told, "{ended:?}");
    }
    small_camera("").run("gi").ok();
}

#[test]
fn a_second_shell_extends_a_series_and_ends_it() {
    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 14 --it 1h -v");
    series.wait_for("busy");
    sim.run("set isl=31").fails(2, "odd");
    assert_eq!(sim.run("set isl=30").ok(), "isl=30\n");
    assert_eq!(sim.run("get isl").ok(), "30\n");
    drop(series);

    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 100000");
    series.line();
    sim.run("set isl=2").ok();
    let saved = series.wait().ok().lines().count();
    assert!(saved.is_multiple_of(2) && saved < 100_000, "{saved}");
}

#[test]
fn a_series_follows_a_second_shells_restore() {
    let sim = small_camera("");
    let dump = "format = 1\ncamera = \"zimpol\"\n[settings]\nisl = 2\nName = \"7 a\"";
    std::fs::write(sim.folder().join("dump"), dump).unwrap();
    let mut series = sim.spawn("gis --isl 100000");
    series.line();
    assert_eq!(sim.run("restore dump").ok(), "isl=2\nName=7 a\n");
    series.wait().ok();
}

#[test]
fn a_change_that_the_series_cannot_follow_gets_a_warning() {
    let sim = small_camera("");
    let mut series = sim.spawn("expose -t 0.01 --count 2 --interval 1h");
    series.line();
    sim.run("set isl=4").warns("keeps its length");
    series.suspend();
    sim.run("set isl=6").warns("whose series cannot follow it");
}

#[test]
fn a_length_that_another_program_sets_fails_the_series() {
    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 100000");
    series.line();
    assign_directly(&sim, "isl=2");
    series.wait().fails(5, "not the 100000 asked for");
}

#[test]
fn the_files_follow_a_second_shells_phase_and_another_programs_gets_a_warning() {
    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 100000");
    series.line();
    sim.run("set seq_phase[0]=400").ok();
    assign_directly(&sim, "seq_phase[1]=145");
    let phase_of = |path: String| Fits::read(sim.folder().join(path)).number("SEQPHASE");
    while phase_of(series.line()) != 400.0 {}
    sim.run("set isl=2").ok();
    let ended = series.wait().warns("another program has moved seq_phase[1] from 560 to 145");
    assert_eq!(ended.stderr.lines().count(), 1);
    assert_eq!(cards(&sim, "SEQPHASE")[0], 37.0);
}

#[test]
fn the_state_is_in_the_json_and_the_name_and_each_series_has_its_id() {
    let sim = small_camera("");
    let ids = ["a", "b"].map(|folder| {
        let printed = sim.run(&format!("gis --isl 2 --json -o {folder} --name s{{state}}")).ok();
        let lines = printed.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let ids = lines.zip(0..).map(|(line, state)| {
            let path = format!("{folder}{MAIN_SEPARATOR}s{state}_000{}.fits", state + 1);
            assert!(line["seq_state"] == state && line["path"] == path, "{line}");
            Fits::read(sim.folder().join(path)).get("SERIESID").unwrap().to_owned()
        });
        ids.collect::<Vec<_>>()
    });
    assert!(ids[0][0] == ids[0][1] && ids[1][0] == ids[1][1] && ids[0] != ids[1], "{ids:?}");
}

#[test]
fn the_clock_can_be_set_to_now() {
    let sim = small_camera("");
    sim.run("set date=2001-02-03T04:05:06").ok();
    let before = jiff::Timestamp::now().as_second();
    let taken = sim.run("set date=now").ok();
    let clock: jiff::Timestamp = format!("{}Z", &taken.trim_end()[5..]).parse().unwrap();
    assert!((before - 1..=jiff::Timestamp::now().as_second() + 1).contains(&clock.as_second()));
}
