//! Terminal servers. `xtask/checks/test_ser2net.py` has a real one.

use std::time::Duration;

use camcore::link::Link;
use camcore::sim::serve_telnet;
use tokio::net::TcpListener;

use super::{st6, take_exact_frame};
use crate::support::{PATIENCE, Sim};

/// Puts a Telnet server in front of a camera. It cuts its first connection after `outage`.
fn behind_server(mut sim: Sim, scheme: &str, highest: Option<u32>, outage: Duration) -> Sim {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let address = format!("{scheme}://{}", listener.local_addr().unwrap());
    let device = std::mem::replace(&mut sim.address, address);
    let serve = async move {
        let listener = TcpListener::from_std(listener).unwrap();
        let mut line = Link::serial(&device, 9600, PATIENCE).await.unwrap();
        for lifetime in std::iter::once(outage).chain(std::iter::repeat(Duration::MAX)) {
            let host = listener.accept().await.unwrap().0;
            host.set_nodelay(true).unwrap();
            line.set_baud(9600).unwrap();
            tokio::time::timeout(lifetime, serve_telnet(host, &mut line, highest)).await.ok();
        }
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    std::thread::spawn(move || runtime.block_on(serve));
    sim
}

#[test]
fn rfc2217_finds_the_camera_and_raises_its_rate() {
    let sim = st6("--listen 0 --rfc2217 --baud 19200");
    let trace = take_exact_frame(&sim);
    assert!(trace.contains("# the server reports 115200 baud") && trace.contains("> a5 19 00 00"));
    assert_eq!(sim.run("baud").ok(), "19200\n");
    let sim = Sim::start("si", "--listen 0 --rfc2217 --baud 115200");
    assert_eq!(sim.run("info --json").json()["baud"], 115_200);
}

#[test]
fn telnet_works_at_a_fixed_rate() {
    let mut sim = behind_server(st6(""), "tcp", None, Duration::MAX);
    assert!(take_exact_frame(&sim).contains("# the server speaks Telnet"));
    sim.run("baud 19200").fails(2, "fixed");
    sim.address = sim.address.replace("tcp", "rfc2217");
    sim.run("info").warns("does not let its baud rate be set");
}

#[test]
fn a_rate_that_the_server_refuses_is_never_asked_of_the_camera() {
    let sim = behind_server(st6(""), "rfc2217", Some(38_400), Duration::MAX);
    let trace = take_exact_frame(&sim);
    // These are set_com_baud with 38400 and with 115200.
    assert!(trace.contains("a5 1a 04 00 00 96 00 00") && !trace.contains("a5 1a 04 00 00 c2 01"));
    sim.run("baud 57600").fails(5, "refused 57600 baud");
    assert_eq!(sim.run("baud").ok(), "9600\n");

    let sim = behind_server(Sim::start("jai", ""), "rfc2217", Some(38_400), Duration::MAX);
    sim.run("table read CAB2 table.csv --trace trace").ok();
    let trace = sim.trace();
    assert!(trace.contains("> \"CBDRT=4") && !trace.contains("> \"CBDRT=16"));
    sim.run("baud 115200").fails(5, "refused 115200 baud");
    assert_eq!(sim.run("baud").ok(), "baud=9600\n");
}

#[test]
fn an_exposure_outlasts_its_connection() {
    for (scheme, rate, highest) in [("tcp", 9600, None), ("rfc2217", 57_600, Some(115_200))] {
        let camera = st6(&format!("--baud {rate}"));
        let sim = behind_server(camera, scheme, highest, Duration::from_secs(5));
        // A cooler poll that finds the link closed gives no warning, so check the trace instead.
        let ended = sim.run("expose -t 6 --frame 0,0,255,8 --trace trace");
        assert_eq!(ended.code, Some(0), "{ended:?}");
        let trace = sim.trace();
        assert!(trace.matches("# connected to").count() >= 2, "{trace}");
        let frame = crate::support::Fits::read(sim.folder().join(ended.stdout.trim_end()));
        assert_eq!(frame.pixels, crate::sbig::pattern(0, 0, 255, 8));
    }
}

#[test]
fn silence_behind_a_server_points_at_its_rate() {
    let sim = behind_server(Sim::start("si", ""), "tcp", None, Duration::MAX);
    sim.run("info --timeout 0.2").fails(4, "baud rate is the camera's (usually 460800)");
    let sim = behind_server(Sim::start("jai", "--baud 19200"), "tcp", None, Duration::MAX);
    sim.run("info --timeout 0.2").fails(4, "server's baud rate");
}
