//! Other programs at a holder's socket on Linux.

use std::io::{BufRead, BufReader, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};

use super::{STARTED, holder, long_exposure, sbig};
use crate::support::{Running, files};

/// Where this holder listens.
fn socket_of(holder: &Running) -> SocketAddr {
    let open: Vec<_> =
        files(format!("/proc/{}/fd", holder.pid())).iter().flat_map(|it| it.read_link()).collect();
    let sockets = std::fs::read_to_string("/proc/net/unix").unwrap();
    let own_name = |line: &str| {
        let [name, node] = line.split(' ').rev().take(2).collect::<Vec<_>>()[..] else {
            return None;
        };
        let name = name.strip_prefix('@')?.to_owned();
        open.contains(&format!("socket:[{node}]").into()).then_some(name)
    };
    SocketAddr::from_abstract_name(sockets.lines().find_map(own_name).unwrap()).unwrap()
}

#[test]
fn guests_that_stall_or_babble_cost_no_frame() {
    let sim = sbig("");
    let running = holder(&sim, "expose -t 1 --count 3 --frame 0,0,40,2", STARTED);
    let connect = || UnixStream::connect_addr(&socket_of(&running)).unwrap();
    let silent: Vec<_> = (0..20).map(|_| connect()).collect();
    // The holder may hang up before it has read all of these.
    connect().write_all(b"nonsense\n").ok();
    connect().write_all(&vec![b'['; 1 << 20]).ok();
    let mut greeting = String::new();
    BufReader::new(&silent[0]).read_line(&mut greeting).unwrap();
    assert!(greeting.starts_with("{\"version\":1,"), "{greeting}");
    assert_eq!(running.wait().ok_with_log().lines().count(), 3);
}

#[test]
fn a_holder_of_another_version_is_a_port_in_use() {
    let sim = sbig("");
    let socket = socket_of(&long_exposure(&sim));
    let listener = UnixListener::bind_addr(&socket).unwrap();
    std::thread::spawn(move || {
        for mut guest in listener.incoming().flatten() {
            guest.write_all(b"{\"version\":2,\"message\":{}}\n").ok();
        }
    });
    sim.run("get temperature").fails(3, "in use").fails(3, "another version");
}
