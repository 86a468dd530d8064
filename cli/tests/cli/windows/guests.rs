//! Who may reach a holder, whose socket is a port on loopback.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::path::PathBuf;

use serde_json::Value;

use crate::record::{STARTED, sbig};
use crate::support::{Running, STATE_HOME, Sim, connect, files, spawn};

/// A holder, the file that says how to reach it, and what that says.
fn holder(sim: &Sim) -> (Running, PathBuf, Value) {
    let mut running = sim.spawn("expose -t 600 -v");
    running.wait_for(STARTED);
    let mut files = files(sim.state_home().join(r"camctl\holders")).into_iter();
    let path = files.find(|path| path.extension().is_some_and(|it| it == "json")).unwrap();
    let contact = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    (running, path, contact)
}

#[test]
fn another_user_cannot_ask() {
    let sim = sbig("");
    let (_running, _, contact) = holder(&sim);
    let others_folder = tempfile::tempdir().unwrap();
    spawn(sim.command("abort").env(STATE_HOME, others_folder.path()))
        .wait()
        .fails(3, "cannot connect");

    let address = format!("127.0.0.1:{}", contact["port"]);
    let _silent = connect(&address);
    let (mut guessing, mut heard) = (connect(&address), Vec::new());
    guessing.write_all(&[0; 16]).unwrap();
    guessing.read_to_end(&mut heard).unwrap();
    assert_eq!(heard, b"");
    assert_eq!(sim.run("get state").ok(), "exposing\n");
}

#[test]
fn another_program_at_the_holders_port_is_not_believed() {
    let sim = sbig("");
    let (_running, path, mut contact) = holder(&sim);
    let other = TcpListener::bind("127.0.0.1:0").unwrap();
    contact["port"] = other.local_addr().unwrap().port().into();
    fs::write(path, contact.to_string()).unwrap();
    std::thread::spawn(move || {
        for mut guest in other.incoming().flatten() {
            let mut key = [0; 16];
            guest.read_exact(&mut key).and_then(|()| guest.write_all(&key)).ok();
            guest.write_all(b"{}\n").ok();
        }
    });
    let ended = sim.run("get state").fails(3, "cannot connect");
    assert!(!ended.stderr.contains("version"), "{ended:?}");
}
