//! `watch` and `wait` keep nobody from the camera.

use super::{SHORT, long_exposure, sbig};
use crate::support::{Running, SIGTERM, Signal, Sim};

/// Reads each watch's rows until one shows this state.
fn wait_until_all_show(watches: &mut [Running], state: &str) {
    for watch in watches {
        while !watch.line().ends_with(state) {}
    }
}

#[test]
fn a_watch_goes_on_across_a_change_of_hands_in_both_directions() {
    for link in ["", "--listen 0"] {
        let sim = sbig(link);
        let mut watches = [(); 2].map(|()| sim.spawn("watch state --csv --every 0.1"));
        wait_until_all_show(&mut watches, "idle");
        let running = long_exposure(&sim);
        wait_until_all_show(&mut watches, "exposing");
        drop(running);
        sim.run("abort").ok();
        wait_until_all_show(&mut watches, "idle");
        sim.run(SHORT).ok();
        for watch in watches {
            watch.signal(Signal::TERM);
            assert!(!watch.wait().fails(143, SIGTERM).stderr.contains("warning"));
        }
    }
}

#[test]
fn a_wait_sees_what_another_shell_sets_on_each_serial_camera() {
    for (camera, name) in [("sbig", "p_gain"), ("jai", "TR"), ("si", "Exposure Time")] {
        let sim = Sim::start(camera, "");
        sim.run(&format!("set '{name}=0'")).ok();
        let mut watch = sim.spawn(&format!("watch '{name}' --csv --every 1h"));
        watch.line();
        let waiting = sim.spawn(&format!("wait '{name}>0.5' --every 0.1"));
        sim.run(&format!("set '{name}=1'")).ok();
        waiting.wait().ok();
    }
}

#[test]
fn a_wait_keeps_its_limit_behind_a_verb_that_needs_the_port_to_itself() {
    let sim = sbig("");
    let _guide = super::holder(&sim, "guide --x-plus 600", "< ACK");
    sim.run("wait drive=1 --for 0.2").fails(1, "time ran out");
}

#[test]
fn watches_do_not_pass_the_port_among_themselves() {
    let sim = sbig("--paced");
    let mut watches = [(); 4].map(|()| sim.spawn("watch --every 0.05"));
    for watch in &mut watches {
        watch.line();
    }
    for gain in 1..=3 {
        sim.run(&format!("set p_gain={gain}")).ok();
    }
}
