//! The serial line: rates, late replies, and other users of the port.

use camcore::link::Link;

use super::camera;
use crate::support::{SIGTERM, Signal};

#[test]
fn a_camera_left_at_115200_with_its_echo_on_is_found_and_left_so() {
    let sim = camera("--baud 115200 --echo");
    // Another program leaves the port at 9600, so that its rate is no clue.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime
        .block_on(async { Link::serial(&sim.address, 9600, Default::default()).await.map(drop) })
        .unwrap();
    assert_eq!(sim.run("set TR=1").ok(), "TR=1\n");
    assert_eq!(sim.run("get CBDRT EB").ok(), "CBDRT=16\nEB=1\n");
    assert_eq!(sim.run("baud 19200").ok(), "baud=19200\n");
    assert_eq!(sim.run("get CBDRT").ok(), "2\n");
    sim.run("baud 14400").fails(2, "115200");
}

#[test]
fn a_late_reply_is_not_taken_by_the_next_process() {
    let sim = camera("--fault late@TS:1");
    sim.run("set TS=1 --timeout 1s").fails(4, "may or may not");
    assert_eq!(
        sim.run("raw TS=9 --timeout 10s").fails(5, "refused").stdout,
        "02 Bad Parameters!!\n"
    );
    assert_eq!(sim.run("get TS").ok(), "1\n");
}

#[test]
fn a_watch_lends_its_port_and_finds_the_camera_again() {
    let sim = camera("--baud 57600");
    let mut first = sim.spawn("watch CBDRT --csv --every 50ms");
    assert_eq!(first.line(), "time,CBDRT");
    sim.run("set TR=1").ok();
    assert!((0..10).all(|_| first.line().ends_with(",8")));
    first.signal(Signal::TERM);
    first.wait().fails(143, SIGTERM);
    assert_eq!(sim.run("get TR").ok(), "1\n");
}

#[test]
fn a_terminal_server_keeps_its_rate() {
    let sim = camera("--listen 0");
    assert_eq!(sim.run("table read CAB2 /dev/stdout").ok().lines().count(), 112);
    sim.run("baud 115200").fails(2, "fixed baud rate");
}

#[test]
fn a_garbled_reply_is_exit_6() {
    camera("--fault garbled@LR").run("get LR").fails(6, "corrupt");
}

#[test]
fn a_camera_that_takes_a_rate_only_with_its_hexadecimal_form_changes_rate() {
    let sim = camera("--fault hex-baud");
    sim.run("raw CBDRT=16").fails(5, "Bad Parameters");
    assert_eq!(sim.run("baud 115200").ok(), "baud=115200\n");
    assert_eq!(sim.run("get CBDRT").ok(), "16\n");
}
