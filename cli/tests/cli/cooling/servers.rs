//! The cooling of a real driver behind `serve` and `indi`.

use serde_json::Value;

use super::set_point;
use crate::indi::{line_with, start, write};
use crate::serve::Server;
use crate::support::{Signal, Sim, wait_until};

fn page(server: &Server) -> Value {
    server.call("GET /page/status", "")["cooler"].clone()
}

#[test]
#[cfg_attr(windows, ignore = "it needs INDI")]
fn switching_on_takes_the_stored_set_point() {
    let sim = Sim::start("si", "--http");
    sim.run("cool -80").ok();
    sim.run("cool off").ok();
    let server = Server::start(&sim, "");
    assert_eq!(server.get("setccdtemperature"), -79.95);
    server.put("cooleron", "CoolerOn=true");
    assert_eq!((set_point(&sim), sim.run("run COOLER").ok()), (-79.95, "1\n".into()));
    drop(server);

    sim.run("cool off").ok();
    let (mut driver, mut input) = start(sim.command("indi").env("INDIDEV", "Cam"));
    write(&mut input, "Switch", "CONNECTION", "CONNECT", "On");
    write(&mut input, "Switch", "CCD_COOLER", "COOLER_ON", "On");
    line_with(&mut driver, ">cooling<");
    assert_eq!((set_point(&sim), sim.run("run COOLER").ok()), (-79.95, "1\n".into()));
}

#[test]
fn another_shells_commands_are_no_loss() {
    let sim = Sim::start("si", "--http --ramp 1e6").with_record();
    sim.run("cool -40").ok();
    let server = Server::start(&sim, "");
    sim.run("cool -30 --rate 200").ok();
    server.until("setccdtemperature", -29.95);
    sim.run("warm --wait").ok();
    server.until("cooleron", false);
    assert_eq!(page(&server)["state"], "off");
    server.process.signal(Signal::TERM);
    assert!(!server.process.wait().stderr.contains("warning"));
}

#[test]
fn with_a_rate_the_cooler_goes_off_only_once_the_sensor_is_warm() {
    let sim = Sim::start("sbig", "--no-delay --ramp 1e6");
    sim.run("cool 10").ok();
    let server = Server::start(&sim, "--cooling-rate 120");
    server.put("cooleron", "CoolerOn=false");
    assert_eq!(
        (server.get("cooleron"), page(&server)["state"].clone()),
        (false.into(), "warming".into())
    );
    assert_eq!(sim.run("get regulation").ok(), "true\n");
    wait_until("the sensor is warm", || page(&server)["state"] == "warm");
    wait_until("the cooler is off", || sim.run("get regulation").ok() == "false\n");
}

#[test]
fn a_server_that_stops_in_a_ramp_says_where_the_set_point_is() {
    let sim = Sim::start("zimpol", "--listen 0");
    let server = Server::start(&sim, "--cooling-rate 0.01");
    server.put("setccdtemperature", "SetCCDTemperature=-15");
    server.put("cooleron", "CoolerOn=true");
    assert_eq!((server.get("setccdtemperature"), set_point(&sim)), ((-15.0).into(), 22.0));
    server.process.signal(Signal::TERM);
    server.process.wait().fails(143, "the set point stays at 22 °C");
}

#[test]
#[cfg_attr(windows, ignore = "it needs INDI")]
fn an_st4x_offers_its_drive() {
    let sim = Sim::start("sbig", "--model st4x");
    let (mut driver, mut input) = start(sim.command("indi").env("INDIDEV", "Cam"));
    write(&mut input, "Switch", "CONNECTION", "CONNECT", "On");
    assert!(line_with(&mut driver, "CCD_COOLER_POWER").contains("perm=\"rw\""));
    for (kind, name, member, value, drive) in [
        ("Number", "CCD_COOLER_POWER", "CCD_COOLER_VALUE", "40", "102\n"),
        ("Switch", "CCD_COOLER", "COOLER_OFF", "On", "0\n"),
        ("Switch", "CCD_COOLER", "COOLER_ON", "On", "102\n"),
    ] {
        write(&mut input, kind, name, member, value);
        wait_until("the drive follows", || sim.run("get drive").ok() == drive);
    }
}
