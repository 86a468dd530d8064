//! Frame grabbers, with a library of our own for each quirk of the real ones.

use std::time::Duration;

use camcore::link::Link;
use camcore::sim::Port;
use fake_grabber::Grabber;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::{st6, take_exact_frame};
use crate::support::{Sim, camctl, run, spawn};

fn behind(grabber: &Grabber, index: u32, mut sim: Sim) -> Sim {
    sim.address = grabber.plug_in(index, &sim.address);
    sim
}

#[test]
fn each_camera_works_under_each_quirk() {
    // The rate of an SBIG's transfer, and one at which an SI can be found.
    for (quirks, sbig_baud, si_baud) in [
        ("", 115_200, 460_800),
        ("short_reads short_writes", 115_200, 460_800),
        ("wide", 115_200, 460_800),
        ("claims_every_rate", 115_200, 115_200),
        ("slow_port", 38_400, 38_400),
        ("version_1_0", 9600, 9600),
        ("version_1_0 short_reads", 9600, 9600),
        ("version_1_0 stale_count wide", 9600, 9600),
    ] {
        let grabber = Grabber::build(quirks);
        let trace = take_exact_frame(&behind(&grabber, 0, st6("")));
        let log = grabber.log();
        let rates = log.lines().filter_map(|line| line.strip_prefix("baud ")?.parse().ok());
        assert_eq!(rates.max().unwrap_or(9600), sbig_baud, "{quirks}");
        assert!(log.ends_with("close\n") && trace.contains("> a5 19 00 00"), "{quirks}");

        let jai = behind(&grabber, 1, Sim::start("jai", ""));
        assert_eq!(jai.run("set LR=5000").ok(), "LR=5000\n", "{quirks}");
        let table = jai.run("table read CAB2 -").ok();
        assert_eq!(table, run("jai table read CAB2 - --sim").ok(), "{quirks}");

        let si = behind(&grabber, 0, Sim::start("si", &format!("--baud {si_baud}")));
        assert_eq!(si.run("info --json").json()["baud"], si_baud, "{quirks}");
    }
}

#[test]
fn version_1_0_keeps_the_camera_at_its_rate_and_lists_no_ports() {
    let grabber = Grabber::build("version_1_0");
    let jai = behind(&grabber, 0, Sim::start("jai", ""));
    jai.run("baud 19200").fails(5, "refused 19200 baud");
    assert_eq!(jai.run("baud").ok(), "baud=9600\n");
    run(&format!("ports --clser {}", grabber.library().display())).fails(2, "version 1.0");
}

#[test]
fn ports_are_listed_without_being_opened() {
    for (quirks, length) in [("", 6), ("wide long_names", 406)] {
        let grabber = Grabber::build(quirks);
        let library = grabber.library().display().to_string();
        let ports = run(&format!("ports --clser {library} --json")).json();
        assert_eq!(ports[1]["path"], format!("clser:{library},1"));
        let name = ports[1]["description"].as_str().unwrap();
        assert_eq!((&name[..6], name.len(), grabber.log().as_str()), ("Fake#1", length, ""));
    }
}

#[test]
fn each_failure_to_open_has_its_own_message() {
    let grabber = Grabber::build("");
    let jai = behind(&grabber, 0, Sim::start("jai", ""));
    let library = grabber.library().display().to_string();
    let info = |address: &str| run(&format!("jai info -d clser:{address}"));
    info(&library).ok();
    info(&format!("{library}.1")).fails(3, "no library at");
    info(&format!("{library},2")).fails(2, "no port has the index 2; the library has 2");
    info(&format!("{library},1")).fails(3, "clSerialInit failed with error -10099");
    for address in ["", ",0", "a.so,", "a.so,-1", "a.so,x", "a.so,4294967296"] {
        info(address).fails(2, "clser:LIBRARY[,INDEX]");
    }
    info(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml")).fails(2, "cannot be loaded");
    info(Grabber::build("no_write").library().to_str().unwrap()).fails(2, "has no clSerialWrite");

    let mut first = jai.spawn("watch LR");
    first.line();
    first.line();
    jai.run("info").ok();
    first.suspend();
    jai.run("dump").fails(3, "in use");
}

#[test]
fn a_bare_name_is_a_file_here_and_is_not_searched_for() {
    let grabber = Grabber::build("");
    let folder = grabber.library().parent().unwrap().to_owned();
    let list = || camctl("ports --clser libclserfake.so");
    spawn(list().env("LD_LIBRARY_PATH", &folder)).wait().fails(3, "no library at");
    assert!(spawn(list().current_dir(&folder)).wait().ok().contains("Fake#0"));
}

#[test]
fn a_call_that_never_returns_does_not_hang_camctl() {
    for (quirks, code, words) in [
        ("hangs_in_init", 3, "did not return"),
        ("hangs_in_read", 4, "no answer"),
        ("hangs_in_write", 4, "no answer"),
    ] {
        let grabber = Grabber::build(quirks);
        behind(&grabber, 0, Sim::start("jai", "")).run("get LR --timeout 1").fails(code, words);
    }
    let grabber = Grabber::build("hangs_in_close");
    assert_eq!(behind(&grabber, 0, Sim::start("jai", "")).run("get LR --timeout 1").ok(), "1000\n");
}

#[tokio::test]
async fn a_port_that_fails_is_lost_and_can_be_opened_again() {
    let grabber = Grabber::build("");
    let plug_in = || {
        let (port, device) = Port::pseudo_terminal(57_600).unwrap();
        (port, grabber.plug_in(0, &device))
    };
    let (port, address) = plug_in();
    let mut link = Link::serial(&address, 57_600, Duration::from_secs(60)).await.unwrap();
    drop(port);
    assert!(link.read_u8().await.unwrap_err().to_string().contains("clSerialRead failed"));
    let (mut port, _) = plug_in();
    link.reopen().await.unwrap();
    link.write_u8(0xff).await.unwrap();
    assert_eq!(port.receive().await.unwrap(), [0xff]);
}
