//! `expose --level`. The search itself is tested beside its code.

use serde_json::Value;

use crate::support::{Fits, Sim, files, on_each_camera, run};

const FLATS: &str = "expose --frame 100,60,64,48 -o out --json";

fn lines(printed: &str) -> Vec<Value> {
    printed.lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn only_frames_at_the_level_are_saved_and_counted() {
    on_each_camera("--scene flat", |camera, sim| {
        let printed = sim.run(&format!("{FLATS} --level 10% -t 0.01 --count 4")).ok();
        let paths = files(sim.folder().join("out"));
        assert_eq!((lines(&printed).len(), paths.len()), (4, 4), "{camera}");
        for (path, number) in paths.iter().zip(1..) {
            let mut fits = Fits::read(path);
            fits.pixels.sort();
            assert_eq!(fits.pixels.len(), 64 * 48);
            assert!((5899..=7209).contains(&fits.pixels[64 * 24]), "{camera}");
            assert_eq!(fits.get("IMAGETYP"), Some("Flat Field"));
            assert_eq!(fits.number("FRAMENUM"), f64::from(number));
        }
    });
}

#[test]
fn a_zimpol_keeps_its_pairs() {
    let sim = Sim::start("zimpol", "--listen 0 --scene flat");
    let lines = lines(&sim.run(&format!("{FLATS} --level 3000 -t 0.01 --count 4")).ok());
    for pair in lines.chunks(2) {
        assert_eq!(pair[0]["exposure"], pair[1]["exposure"]);
        assert_ne!(pair[0]["seq_state"], pair[1]["seq_state"]);
    }
    sim.run(&format!("{FLATS} --level 3000 --count 3")).fails(2, "--allow-odd");
}

#[test]
fn an_sbig_tries_on_a_subframe_and_saturated_trials_get_no_warning() {
    let sim = Sim::start("sbig", "--no-delay --scene flat");
    let ended = sim.run("expose --level 6000 --mode LOW -t 6 --count 1 -o out --trace trace").ok();
    let fits = Fits::read(sim.folder().join(ended.trim()));
    assert_eq!((fits.number("NAXIS1"), fits.number("NAXIS2")), (250.0, 121.0));
    // The first line, the lines, the first pixel and the pixels of each take_image.
    let trace = sim.trace();
    let count = |region: &str| trace.replace(' ', "").to_uppercase().matches(region).count();
    assert!(count("2C0020006D002000") >= 2, "{trace}");
    assert_eq!(count("000079000000FA00"), 1, "{trace}");
}

#[test]
fn out_of_reach_says_which_way_and_leaves_nothing_to_rescue() {
    on_each_camera("--scene flat", |camera, sim| {
        let sim = sim.with_record();
        let dark = sim.run(&format!("{FLATS} --level 50% -t 0.05 --max-time 0.1 --count 2"));
        let dark = dark.fails(1, "too dark").fails(1, "0 of 2 frames saved");
        assert!(!dark.stderr.contains("download"), "{dark:?}");
        sim.run(&format!("{FLATS} --level 2000 --min-time 0.5 -t 0.1")).fails(1, "too bright");
        assert!(files(sim.folder().join("out")).is_empty(), "{camera}");
    });
}

#[test]
#[cfg_attr(windows, ignore = "it needs a Unix shell")]
fn it_follows_a_light_that_a_command_changes() {
    let sim = Sim::start("si", "--http --scene flat --scene-file scene");
    let between = "--between '/bin/sh -c \"echo dark > scene\"'";
    let ended =
        sim.run(&format!("{FLATS} --level 5000 -t 0.25 --max-time 0.5 --count 3 {between}"));
    ended.fails(1, "too dark").fails(1, "1 of 3 frames saved");
}

#[test]
fn what_cannot_work_is_refused() {
    for (options, words) in [
        ("--level 0", "counts from 1"),
        ("--level 100%", "below 100%"),
        ("--level 0,5%", "comma"),
        ("--level 50% --type bias", "needs light"),
        ("--level 50% --dark", "needs light"),
        ("--level 50% --sum 2", "--sum"),
        ("--level 50% --overlap", "--overlap"),
        ("--level 50% --open-ended", "--open-ended"),
        ("--level 50% --auto-dark", "no dark fits"),
        ("-t 1 --max-time 2", "--level"),
    ] {
        run(&format!("sbig expose --sim {options}")).fails(2, words);
    }
    let sim = Sim::start("sbig", "--no-delay");
    sim.run("expose --level 50% --min-time 2 --max-time 1").fails(2, "no exposure is left");
    Sim::start("si", "").run("expose --level 50%").fails(2, "cannot measure their level");
}
