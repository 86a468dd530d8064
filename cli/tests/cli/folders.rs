//! Fields in `-o`. How they are filled is tested in `camfile`.

use std::fs;

use jiff::{SignedDuration, Timestamp};

use crate::support::{Fits, Sim, files, spawn};

const FRAME: &str = "expose -t 0.01 --frame 0,0,4,4";

#[test]
#[cfg_attr(windows, ignore = "it sets the time zone as on Linux")]
fn a_folder_in_the_config_has_the_date_and_the_local_night() {
    let sim = Sim::start("si", "--http");
    let config = "out = 'all/{date}/{night}/{object}/{gain}'\nheaders = { OBJECT = '../../M 57' }";
    fs::write(sim.folder().join("config"), config).unwrap();
    for (zone, hours) in [("HST10", -10), ("NZST-13", 13)] {
        let mut command = sim.command(&format!("{FRAME} --config config --name {{night}}"));
        let path = spawn(command.env("TZ", zone)).wait().ok();
        let started = Fits::read(sim.folder().join(path.trim())).started();
        let started = Timestamp::from_second(started as i64).unwrap();
        let [date, night] = [0, hours - 12]
            .map(|shift| (started + SignedDuration::from_hours(shift)).strftime("%Y%m%d"));
        assert!(path.starts_with(&format!("all/{date}/{night}/M_57/{{gain}}/{night}")), "{path}");
    }
}

#[test]
fn each_frame_goes_to_its_own_folder_and_numbers_go_on_there() {
    let sim = Sim::start("zimpol", "--listen 0");
    let series = format!("{FRAME} --count 2 -o out/{{state}} --name f --start-number next");
    sim.run(&series).ok();
    sim.run(&series).ok();
    let mut names = Vec::new();
    for state in ["0", "1"] {
        for path in files(sim.folder().join("out").join(state)) {
            assert_eq!(Fits::read(&path).get("SEQSTATE"), Some(state));
            names.push(path.file_name().unwrap().to_owned());
        }
    }
    assert_eq!(names, ["f_0001.fits", "f_0002.fits", "f_0002.fits", "f_0003.fits"]);
}

#[test]
fn the_folder_is_checked_first_and_made_only_for_a_frame() {
    let sim = Sim::start("si", "--http");
    sim.run("expose -t 0.01 --bin 99 -o out/{date}/{temperature}").fails(2, "out of its range");
    assert!(files(sim.folder().join("out")).is_empty());

    fs::write(sim.folder().join("file"), "").unwrap();
    sim.run("expose -t 1h -o file/{night}").fails(7, "cannot write to file");
    sim.run(&format!("expose -t 1h -o out/{{night}}{}", "x".repeat(300))).fails(7, "takes no file");
}
