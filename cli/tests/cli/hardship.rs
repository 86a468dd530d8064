//! A device that vanishes, and input far past each limit.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener};
use std::process::Command;

use crate::support::{Sim, spawn};

#[test]
fn a_serial_device_that_vanishes_is_exit_4() {
    for camera in ["sbig", "jai", "si"] {
        let sim = Sim::start(camera, "");
        let mut watch = sim.spawn("watch --every 0.4 --timeout 20s");
        watch.line();
        drop(sim.server);
        watch.wait().fails(4, "link lost");
    }
}

#[test]
fn a_huge_file_is_refused_under_a_memory_cap() {
    let folder = tempfile::tempdir().unwrap();
    File::create(folder.path().join("huge")).unwrap().set_len(4 << 30).unwrap();
    let verbs = [
        "zimpol restore huge --sim",
        "zimpol list --config huge",
        "sbig upload huge --sim",
        "jai table write PBD huge --sim",
        "si show huge",
        "axiom daemon -d socket --description huge",
    ];
    for verb in verbs {
        spawn(capped(verb).current_dir(&folder)).wait().fails(2, "limit");
    }
}

#[test]
fn a_huge_reply_is_refused_under_a_memory_cap() {
    let cases = [
        ("zimpol get it -d ", "it={", "64 KiB"),
        ("zimpol get it -d ", "img=\x01u16[65535,65535]\x02", "256 MiB"),
        ("sbig info -d tcp://", "\u{a5}\x19", "corrupt"),
        ("jai info -d tcp://", "SBDRT=", "longer than"),
        ("si files -d tcp://", "", "16 MiB"),
        ("si files -d http://", "HTTP/1.0 200 OK\r\n\r\n<si_data>", "16 MiB"),
        ("si files -d http://", "HTTP/1.0 200 OK\r\nContent-Length: 4000000000\r\n\r\n", "16 MiB"),
        ("si files -d http://", "HTTP/1.0 200 OK\r\nServer: ", "corrupt"),
    ];
    for (verb, opening, words) in cases {
        let address = flood(opening.chars().map(|c| c as u8).collect());
        spawn(&mut capped(&format!("{verb}{address} --timeout 60"))).wait().fails(6, words);
    }
}

/// camctl with 128 MiB of memory.
fn capped(verb: &str) -> Command {
    let mut command = Command::new("/bin/sh");
    let script = format!("ulimit -d 131072; exec \"$0\" {verb}");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_camctl")]).env_clear();
    command
}

/// A camera that answers its first request with `opening`, and then never stops.
fn flood(opening: Vec<u8>) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let mut sent = stream.read(&mut [0; 4096]).and_then(|_| stream.write_all(&opening));
            while sent.is_ok() {
                sent = stream.write_all(&[b'7'; 4096]);
            }
        }
    });
    address
}
