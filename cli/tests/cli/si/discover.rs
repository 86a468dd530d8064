//! `discover`. Each run has `--sim`, or `--to` with a loopback port of the test's own.

use std::net::UdpSocket;

use serde_json::json;

use crate::support::{Sim, run};

#[test]
fn the_simulator_is_found() {
    let mut sim = Sim::start("si", "--http --discovery 0");
    let found = run(&format!("si discover --to {} --timeout 60 --json", sim.server.line())).json();
    assert_eq!(found, json!([{"address": "http://127.0.0.1", "name": "SIController-1"}]));
    assert_eq!(run("si discover --sim --timeout 60").ok(), "http://127.0.0.1  SIController-1\n");
}

#[test]
fn silence_and_bad_usage_have_their_exit_codes() {
    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let discover = format!("si discover --timeout 0.2 --to {}", silent.local_addr().unwrap());
    assert_eq!(run(&discover).fails(3, "answered").stdout, "");
    run(&format!("{discover} --sim")).fails(2, "exclude each other");
    run(&format!("{discover} -d http://127.0.0.1")).fails(2, "--to ADDRESS");
}
