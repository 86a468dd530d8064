//! `download --last`.

use super::{STARTED, kill_at, kill_si_exposure, saved, sbig, si, size};
use crate::support::{SIGINT, STATE_HOME, Signal, Sim, camctl, spawn, wait_until};

const UNSURE: &str = "UNSURE = T";

fn wait_until_idle(sim: &Sim) {
    wait_until("the camera is idle", || sim.run("get state").ok() == "idle\n");
}

#[test]
fn it_waits_for_an_sbig_exposure_and_saves_it_with_its_own_header() {
    let sim = sbig("");
    sim.run("cool -5").ok();
    let line = "expose -t 4 --mode LOW --frame 3,4,20,10 --type dark --header OBJECT=M57";
    kill_at(&sim, &format!("{line} --header AIRMASS=1.0 --antiblooming high"), STARTED);
    sim.run("expose -t 1").fails(5, "busy").fails(5, "camctl sbig download --last");
    let ended = sim.run("download --last --header OBSERVER=me --name {object}").warns_of_nothing();
    assert_eq!(ended.stdout, "./M57.fits\n");
    let fits = saved(&sim, &ended);
    let keys =
        "MODENAME XORGSUBF YORGSUBF IMAGETYP BUFFER EXPTIME AIRMASS OBSERVER ABGCLOCK SET-TEMP";
    let cards: Vec<_> = keys.split(' ').map(|key| fits.get(key).unwrap()).collect();
    assert_eq!(cards, ["LOW", "3", "4", "Dark Frame", "dark", "4.0", "1.0", "me", "600", "-5.0"]);
    assert_eq!((size(&fits), fits.get("UNSURE")), ([20.0, 10.0], None));

    let plain = sim.run("download dark --mode LOW --frame 3,4,20,10");
    assert_eq!(saved(&sim, &plain).pixels, fits.pixels);
    // A new set point from this host is no restart.
    sim.run("cool -10").ok();
    let again = saved(&sim, &sim.run("download --last").warns_of_nothing());
    assert_eq!((again.started(), &again.pixels), (fits.started(), &fits.pixels));
}

#[test]
fn an_sbig_frame_whose_end_nobody_saw_is_unsure() {
    let sim = sbig("");
    kill_at(&sim, "expose -t 1 --frame 0,0,40,2", STARTED);
    wait_until_idle(&sim);
    let fits = saved(&sim, &sim.run("download --last").warns(UNSURE));
    assert_eq!((fits.get("UNSURE"), fits.number("EXPTIME")), (Some("T"), 1.0));
}

#[test]
fn it_ends_an_exposure_that_the_host_was_timing() {
    let sim = sbig("");
    kill_at(&sim, "expose -t 3 --open-ended --frame 0,0,40,2", STARTED);
    let fits = saved(&sim, &sim.run("download --last -q").warns_of_nothing());
    assert!(fits.number("EXPTIME") >= 3.0 && fits.get("HOSTTIME") == Some("T"));
    assert_eq!(sim.run("get state").ok(), "idle\n");
}

#[test]
fn an_sbig_frame_that_is_gone_is_exit_5() {
    let sim = sbig("");
    sim.run("download --last").fails(2, "no record");
    let (long, short) = ("expose -t 600 --frame 0,0,40,2", "expose -t 0.1 --frame 0,0,40,2");
    for run in [Sim::run, Sim::run_without_record] {
        kill_at(&sim, long, STARTED);
        run(&sim, "abort").ok();
        sim.run("download --last").fails(5, "aborted");

        sim.run(short).ok();
        run(&sim, "buffer sub-offset 1").ok();
        sim.run("download --last").fails(5, "filled since");

        sim.run("cool -20").ok();
        sim.run(short).warns("from its set point");
        run(&sim, "reset --yes").ok();
        sim.run("download --last").fails(5, "restarted");
        sim.run("cool off").ok();
    }
    sim.run(short).ok();
    sim.run_without_record(short).ok();
    assert_eq!(sim.run("download --last").fails(5, "filled since").stdout, "");
    sim.run("download --last --mode LOW").fails(2, "from the record");
}

#[test]
fn giving_up_the_wait_leaves_the_exposure_running() {
    let sim = sbig("");
    kill_at(&sim, "expose -t 600", STARTED);
    sim.run("download --last --for 0.5").fails(4, "--for");
    let mut waiting = sim.spawn("download --last -v");
    waiting.wait_for_times(3, "get_activity_status");
    waiting.signal(Signal::INT);
    waiting.wait().fails(130, SIGINT);
    assert_eq!(sim.run("get state").ok(), "exposing\n");
}

#[test]
fn it_saves_both_frames_of_a_series_that_overlaps() {
    let sim = sbig("--paced");
    let mut running = sim.spawn("expose -t 2 --count 2 --overlap --frame 0,0,375,100 -v");
    running.wait_for_times(2, STARTED);
    drop(running);
    let ended = sim.run("download --last -q");
    let frames = ended
        .ok()
        .lines()
        .map(|it| crate::support::Fits::read(sim.folder().join(it)))
        .collect::<Vec<_>>();
    let buffers: Vec<_> = frames.iter().map(|it| it.get("BUFFER").unwrap()).collect();
    assert_eq!(buffers, ["dark", "light"]);
    assert!(frames[0].started() > frames[1].started() + 2.0);
}

#[test]
fn it_saves_an_si_frame_whether_or_not_its_end_is_seen() {
    let sim = si("");
    for is_seen in [true, false] {
        let line = "expose -t 2 --frame 8,4,64,32 --bin 2 --type flat --header OBJECT=M57";
        kill_si_exposure(&sim, line);
        if !is_seen {
            sim.run_without_record("download --wait").ok();
        }
        let fits = saved(&sim, &sim.run("download --last").warns_of_nothing());
        let cards = ["OBJECT", "IMAGETYP", "XORGSUBF", "EXPTIME"].map(|key| fits.get(key).unwrap());
        assert_eq!((cards, size(&fits)), (["M57", "Flat Field", "8", "2.0"], [64.0, 32.0]));
        assert_eq!(fits.pixels, saved(&sim, &sim.run("download")).pixels);
        assert!(fits.get("DATE-OBS").is_some() && fits.get("UNSURE").is_none());
        sim.run("expose -t 0.01").warns("put back");
    }
}

#[test]
fn an_si_frame_that_is_gone_is_exit_5() {
    let sim = si("");
    sim.run("expose -t 0.01").ok();
    for run in [Sim::run, Sim::run_without_record] {
        kill_si_exposure(&sim, "expose -t 600");
        run(&sim, "abort").ok();
        sim.run("download --last").fails(5, "aborted");
    }
    kill_si_exposure(&sim, "expose -t 600");
    sim.run_without_record("abort").ok();
    sim.run_without_record("expose -t 0.01").ok();
    sim.run("download --last").fails(5, "filled since");
    sim.run("expose -t 0.01").ok();
    sim.run_without_record("expose -t 0.01").ok();
    sim.run("download --last").fails(5, "filled since");
}

#[test]
fn an_si_whose_counter_restarts_gives_an_unsure_frame() {
    let sim = si("--fault restarting-counter");
    sim.run("expose -t 0.01").ok();
    kill_si_exposure(&sim, "expose -t 1");
    sim.run_without_record("download --wait").ok();
    assert_eq!(saved(&sim, &sim.run("download --last").warns(UNSURE)).get("UNSURE"), Some("T"));
}

#[test]
#[cfg_attr(windows, ignore = "it needs a limit on file size")]
fn the_rescue_message_names_it_unless_the_record_could_not_be_written_either() {
    for (limit, names_it) in [(20_000, true), (100, false)] {
        let sim = sbig("");
        let mut running =
            sim.spawn("expose -t 2 --count 3 --frame 0,0,200,100 --header OBJECT=M57 -v");
        running.wait_for(STARTED);
        running.limit_file_size(limit);
        let told = running.wait().fails(7, "0 of 3 frames saved").stderr;
        let (_, rescue) = told.split_once("in the camera: camctl ").unwrap();
        assert_eq!(rescue.contains("download --last"), names_it, "{rescue}");
        let mut rescue = camctl(rescue.trim_end());
        rescue.current_dir(sim.folder()).env(STATE_HOME, sim.state_home());
        let fits = saved(&sim, &spawn(&mut rescue).wait().warns_of_nothing());
        assert_eq!((fits.get("OBJECT"), size(&fits)), (Some("M57"), [200.0, 100.0]));
    }
}

#[test]
fn an_overdue_open_ended_exposure_is_no_reason_to_end_another() {
    let sim = sbig("");
    kill_at(&sim, "expose -t 1 --open-ended", STARTED);
    sim.run_without_record("abort").ok();
    let mut other = sim.command("expose -t 600 -v");
    crate::support::spawn(other.env(STATE_HOME, sim.folder().join("other"))).wait_for(STARTED);
    // The recorded end has to be well past.
    std::thread::sleep(std::time::Duration::from_secs(3));
    sim.run("download --last").fails(5, "exposure");
    assert_ne!(sim.run("get state").ok(), "idle\n");
}
