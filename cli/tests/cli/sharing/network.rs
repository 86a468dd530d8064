//! A camera on the network answers everybody, but takes one acquisition at a time.

use crate::support::{Sim, wait_until};

fn cameras() -> [(Sim, &'static str); 2] {
    [(Sim::start("zimpol", "--listen 0"), "it"), (Sim::start("si", "--http"), "'Exposure Time'")]
}

#[test]
fn a_second_acquisition_is_refused_before_it_changes_anything() {
    for (sim, exposure) in cameras() {
        let running = sim.spawn("expose -t 600");
        wait_until("the exposure is set", || {
            sim.run(&format!("get {exposure}")).ok().starts_with("600")
        });
        let settings = sim.run("dump").ok();
        let process = format!("expose` (process {}", running.pid());
        sim.run("expose -t 0.01 --frame 0,0,64,32").fails(5, &process);
        assert_eq!(sim.run("dump").ok(), settings);
        sim.run("warm").ok();
        sim.run("abort").ok();
        running.wait().fails(5, "0 of 1 frames saved");
        sim.run("expose -t 0.01").ok();
    }
}

#[test]
fn abort_also_ends_a_series_between_two_exposures() {
    for (sim, _) in cameras() {
        let mut running = sim.spawn("expose -t 0.01 --count 2 --interval 1h");
        running.line();
        // An idle ZIMPOL need not accept an abort.
        sim.run("abort");
        running.wait().fails(5, "aborted by").fails(5, "1 of 2 frames saved");
    }
}
