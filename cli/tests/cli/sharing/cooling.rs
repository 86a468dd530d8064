//! `cool` and `warm` beside another camctl.

use super::{holder, long_exposure, sbig};
use crate::serve::Server;
use crate::support::Signal;

#[test]
fn another_jobs_sensor_is_warmed_only_with_even_if_busy() {
    let sim = sbig("--ramp 100");
    sim.run("cool -15").ok();
    let cold = sim.run("get setpoint").ok();
    let mut running = long_exposure(&sim);
    for line in ["warm", "cool -5", "cool off"] {
        sim.run(line).fails(3, "--even-if-busy");
    }
    assert_eq!(sim.run("get setpoint").ok(), cold);
    let cooled = sim.run("cool -5 --wait --stable 0 --even-if-busy --json").json();
    assert!((cooled["temperature"].as_f64().unwrap() + 5.0).abs() < 1.0, "{cooled}");
    sim.run("warm --wait --even-if-busy").ok();
    assert_eq!(sim.run("get drive state").ok(), "drive=0\nstate=exposing\n");
    running.wait_for("regulate_temp");
}

#[test]
fn a_server_shows_the_set_point_of_a_guest() {
    let sim = sbig("");
    let server = Server::start(&sim, "");
    sim.run("cool -15").fails(3, "`camctl sbig serve`");
    sim.run("cool -15 --even-if-busy").ok();
    server.until("cooleron", true);
}

#[test]
fn a_wait_on_the_cooler_answers_and_is_replaced_by_another() {
    let sim = sbig("--ramp 0.01");
    let cooling = holder(&sim, "cool -15 --wait", "read_thermistor");
    assert_eq!(sim.run("get regulation").ok(), "true\n");
    sim.run("guide --x-plus 0.05").ok();
    sim.run("abort").ok();
    sim.run("dump").fails(3, "`camctl sbig cool`");
    sim.run("warm").ok();
    cooling.wait().fails(5, "`camctl sbig warm`");
}

#[test]
fn warm_waits_for_a_holder_that_is_winding_down() {
    let sim = sbig("--paced");
    sim.run("cool -15").ok();
    let mut running = holder(&sim, "expose -t 0.01 --count 9 --frame 0,0,375,60", "115200 baud");
    running.signal(Signal::TERM);
    running.wait_for("a second signal");
    assert!(sim.run("warm --json").json()["setpoint"].as_f64().unwrap() > 19.0);
    running.wait().fails(143, "1 of 9 frames saved");
}
