//! The verbs that take no image.

use serde_json::json;

use super::camera;
use crate::support::run;

#[test]
fn info_modes_and_raw() {
    let sim = camera("--rom 2.01 --baud 57600");
    let info = sim.run("info --json").json();
    assert_eq!(
        [&info["model"], &info["rom"], &info["baud"]],
        [&json!("ST-6"), &json!("2.01"), &json!(57600)]
    );
    let modes = sim.run("modes --json").json();
    assert_eq!((modes.as_array().unwrap().len(), &modes[8]["name"]), (9, &json!("SPECT_X_MED")));
    assert_eq!(sim.run("raw 19").ok(), "01 02\n");
    assert_eq!(sim.run("raw set_head_offset A3 00").ok(), "ACK\n");
    sim.run("raw 0x25").fails(5, "CAN");
    run("sbig raw get_rom_versoin").fails(2, "did you mean get_rom_version?");
    assert!(run("sbig list").ok().contains("setpoint"));
}

#[test]
fn settings_are_all_checked_first() {
    let sim = camera("");
    assert_eq!(sim.run("set SetPoint=-12.5 shutter=open").ok(), "setpoint=-12.5\nshutter=open\n");
    sim.run("set shutter=closed drive=9").fails(2, "regulation=false");
    sim.run("set shutter=closed temperature=9").fails(2, "read-only");
    assert_eq!(sim.run("shutter").ok(), "open\n");
    assert_eq!(sim.run("shutter close").ok(), "closed\n");
    assert_eq!(sim.run("set regulation=off drive=9").ok(), "regulation=false\ndrive=9\n");
}

#[test]
fn cooling() {
    let sim = camera("--ramp 500");
    let cold = sim.run("cool -15 --wait --stable 0 --json").json();
    assert!(cold["setpoint"] == -15.0 && cold["temperature"].as_f64() < Some(-14.4));
    assert!(sim.run("warm --wait --json").json()["temperature"].as_f64() >= Some(18.0));
    sim.run("cool -60 --wait --for 0").fails(4, "reach its set point");
    sim.run("cool off").ok();
    assert_eq!(sim.run("get regulation drive").ok(), "regulation=false\ndrive=0\n");
    let st4x = camera("--model st4x");
    st4x.run("cool -15").fails(2, "--drive");
    st4x.run("shutter open").fails(2, "no shutter");
    assert_eq!(st4x.run("cool --drive 20%").ok(), "drive=51\n");
    assert_eq!(st4x.run("warm").ok(), "drive=0\n");
}

#[test]
fn the_camera_measures_and_processes() {
    let sim = camera("");
    let star = sim.run("focus -t 0.01 --frame 95,0,5,3 --count 1").ok();
    assert_eq!(star, "number=1 peak=41292 peak_x=97 peak_y=0 x=97 y=0 width=1 height=1\n");
    assert_eq!(sim.run("buffer peak").ok(), "peak=41292\npeak_x=97\npeak_y=0\n");
    for verb in ["sub-dark", "accumulate -1 2", "shrink", "reduce"] {
        sim.run(&format!("buffer {verb}")).ok();
    }
    let sums = sim.run("buffer minmax accumulation --json").json();
    assert_eq!([&sums["max"], &sums["max_x"], &sums["max_y"]], [41392, 96, 2]);
    assert_eq!(sim.run("buffer centroid accumulation --frame 95,2,3,1 --json").json()["x"], 96.0);
    assert_eq!(sim.run("buffer width accumulation").ok(), "width=1\nheight=1\n");
}

#[test]
fn relays_and_the_aux_port() {
    let sim = camera("");
    sim.run("guide --x-plus 10m --alarm 10m --no-wait").ok();
    assert_eq!(sim.run("get relays").ok(), "x+ alarm\n");
    sim.run("guide --stop").ok();
    sim.run("guide --y-minus 20ms").ok();
    assert_eq!(sim.run("get relays").ok(), "none\n");
    sim.run("guide --x-plus 1 --x-minus 1").fails(2, "both ways");
    sim.run("aux configure 4800 --parity even").ok();
    assert_eq!(sim.run("aux send hello --eol crlf --json").json()["text"], "hello\r\n");
    assert_eq!(sim.run("raw 05 11 00").ok(), "11 00 00 00\n");
    sim.run("aux pulses 3 --width 100us --period 1ms").ok();
    assert_eq!(sim.run("aux loopback").ok(), "sent=256\nerrors=0\n");
    sim.run("flush 2").ok();
}

#[test]
fn memory_rate_and_reset() {
    let sim = camera("");
    for verb in ["memory write 1000:0 90", "memory call 1000:0", "reset"] {
        sim.run(verb).fails(2, "--yes");
    }
    sim.run("memory write 1000:0001 90 cb --yes").ok();
    sim.run("memory call 1000:0001 --yes").ok();
    assert_eq!(sim.run("memory read 1000:0 3").ok(), "1000:0000  00 90 CB\n");
    assert_eq!(sim.run("baud 57600").ok(), "57600\n");
    assert_eq!(sim.run("baud").ok(), "57600\n");
    sim.run("reset --yes").ok();
    assert_eq!(sim.run("baud").ok(), "9600\n");
    camera("--listen 0").run("baud 57600").fails(2, "fixed");
}
