//! Signals, lost replies and a camera in trouble.

use rustix::process::Signal;

use super::{camera, image, pattern};
use crate::support::files;

#[test]
fn a_signal_aborts_the_exposure() {
    let sim = camera("");
    let mut running = sim.spawn("expose -t 1h -v");
    running.wait_for("the exposure has started");
    sim.run("info").fails(3, "in use");
    running.signal(Signal::TERM);
    running.wait().fails(143, "0 of 1 frames saved");
    assert_eq!(sim.run("get state").ok(), "idle\n");
    assert!(files(sim.folder()).is_empty());
}

#[test]
fn a_stopped_download_returns_the_rate_and_can_be_made_up_for() {
    let sim = camera("--paced");
    let mut running = sim.spawn("expose -t 0.01 -v");
    running.wait_for("115200 baud");
    running.signal(Signal::INT);
    let rescue = "camctl sbig download --buffer light --mode 1 --frame 0,0,375,242";
    running.wait().fails(130, &format!("{rescue} -d {}", sim.address));
    assert_eq!(sim.run("baud").ok(), "9600\n");
    assert_eq!(image(&sim, "download --frame 0,240,375,2").pixels, pattern(0, 240, 375, 2));
}

#[test]
fn a_killed_programs_exposure_is_left_until_it_is_aborted() {
    let sim = camera("");
    sim.spawn("expose -t 1h -v").wait_for("the exposure has started");
    sim.run("expose -t 0.01").fails(5, "busy with an exposure");
    sim.run("download").fails(5, "busy with an exposure");
    sim.run("abort").ok();
    assert_eq!(sim.run("get state").ok(), "idle\n");
}

#[test]
fn a_lost_ack_is_not_applied_twice() {
    let sim = camera("--fault lost-ack@sub_offset");
    sim.run("buffer sub-offset -5").fails(4, "unknown whether");
    assert_eq!(sim.run("buffer minmax --json").json()["max"], 5);
}

#[test]
fn a_brownout_is_reported() {
    let sim = camera("--fault brownout@0");
    assert_eq!(sim.run("get brownout").ok(), "true\n");
    sim.run("expose -t 0.01 --frame 0,0,1,1").fails(0, "brownout");
    sim.run("cool -5").fails(0, "brownout");
    assert_eq!(sim.run("get brownout regulation").ok(), "brownout=false\nregulation=true\n");
}
