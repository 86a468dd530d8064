//! The AXIOM daemon beside a bare echo on the same kind of socket.

use std::os::fd::OwnedFd;
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use axiom_daemon_proto::wire::Message;
use rustix::io::{read, write};
use rustix::net::{self, AddressFamily, SocketAddrUnix, SocketFlags, SocketType};

use super::Bench;
use super::report::{Pairs, Target};

const REQUESTS: usize = 20_000;

pub fn beside_an_echo(bench: &Bench) -> Result<()> {
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let at = |name| folder.path().join(name);
    std::fs::write(at("state"), "operating\n")?;
    std::fs::write(at("registers"), [0; 512])?;
    let [socket, state, registers] =
        ["daemon", "state", "registers"].map(|it| at(it).display().to_string());
    let _daemon = bench
        .serve(&format!("axiom daemon -q -d {socket} --fpga-state {state} --map {registers}"))?;
    start_echo(&at("echo"))?;
    let requests = [
        ("reading a register", ["get", "config_register", "115"]),
        ("setting a gain", ["set", "analog_gain", "5"]),
    ];
    for (work, [command, parameter, value]) in requests {
        let request =
            Message::request("image_sensor", command, parameter).with_values(value, "").encode();
        for clients in [1, 50] {
            let ours = || rate(&at("daemon"), &request, clients, true);
            let echo = || rate(&at("echo"), &request, clients, false);
            let work = format!("the AXIOM daemon {work}, {clients} at once; a bare echo");
            // Changes wait for each other, so that the guard sees each one.
            let is_queued = command == "set" && clients > 1;
            let target = if is_queued { Target::None } else { Target::AtLeast(0.5) };
            Pairs::alternate(bench.rounds, ours, echo)?.report_ratio(&work, "requests/s", target);
        }
    }
    Ok(())
}

fn socket() -> Result<OwnedFd> {
    Ok(net::socket_with(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None)?)
}

fn start_echo(path: &Path) -> Result<()> {
    let listener = socket()?;
    net::bind(&listener, &SocketAddrUnix::new(path)?)?;
    net::listen(&listener, 128)?;
    std::thread::spawn(move || {
        while let Ok(client) = net::accept_with(&listener, SocketFlags::CLOEXEC) {
            std::thread::spawn(move || {
                let mut packet = [0; 1024];
                while let Ok(length @ 1..) = read(&client, &mut packet) {
                    write(&client, &packet[..length]).ok();
                }
            });
        }
    });
    Ok(())
}

/// Requests a second, from clients that each wait for their reply.
fn rate(path: &Path, request: &[u8], clients: usize, must_succeed: bool) -> Result<f64> {
    let client = || -> Result<()> {
        let (link, mut reply, mut length) = (socket()?, [0; 1024], 0);
        net::connect(&link, &SocketAddrUnix::new(path)?)?;
        for _ in 0..REQUESTS / clients {
            write(&link, request)?;
            length = read(&link, &mut reply)?;
        }
        ensure!(Message::decode(&reply[..length])?.is_success() == must_succeed, "a wrong reply");
        Ok(())
    };
    let began = Instant::now();
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..clients).map(|_| scope.spawn(client)).collect();
        threads
            .into_iter()
            .try_for_each(|it| it.join().map_err(|_| anyhow!("a client panicked"))?)
    })?;
    Ok(REQUESTS as f64 / began.elapsed().as_secs_f64())
}
