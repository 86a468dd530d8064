use std::fs;
use std::path::Path;
use std::time::Duration;

use axiom_daemon_proto::Client;

use crate::support::{Running, Signal, camctl, spawn};

pub fn start(folder: &Path, line: &str) -> Running {
    spawn(camctl(&format!("axiom {line}")).current_dir(folder))
}

#[test]
fn the_daemon_guards_its_registers_and_its_socket_and_stops_cleanly() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("registers"), [0; 512]).unwrap();
    let mut daemon = start(folder, "daemon -d a --map registers --fpga-state state");
    assert_eq!(daemon.line(), "a");
    daemon.wait_for("the FPGA's state is unknown");
    start(folder, "set digital_gain=6 -d a").wait().fails(5, "FPGA");
    fs::write(folder.join("state"), "operating\n").unwrap();
    start(folder, "set digital_gain=6 -d a").wait().ok();
    assert_eq!(fs::read(folder.join("registers")).unwrap()[4 * 117..][..4], 6_u32.to_ne_bytes());

    start(folder, "daemon -d a").wait().fails(3, "already running");
    start(folder, "daemon -d b --map registers --fpga-state state")
        .wait()
        .fails(3, "already using");
    daemon.signal(Signal::TERM);
    daemon.wait().fails(143, "SIGTERM");
    assert!(!folder.join("a").exists() && !folder.join("b").exists());
}

#[test]
fn the_guard_waits_for_the_ready_file() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, ready) = (folder.path(), folder.path().join("started"));
    fs::write(folder.join("state"), "operating\n").unwrap();
    let mut daemon = start(folder, "daemon -d a --fpga-state state --ready-file started");
    daemon.line();
    let get = || start(folder, "get digital_gain -d a").wait();
    get().fails(5, "not ready (started").fails(5, "try: on the camera, run `sudo axiom_start.sh`");
    fs::write(&ready, "").unwrap();
    assert_eq!(get().ok(), "1\n");
    fs::remove_file(&ready).unwrap();
    get().fails(5, "not ready");
}

#[test]
fn the_document_s_example_gives_gain_2_with_gains_by_value() {
    for (option, gain) in [("", "1"), ("--gains-by-value", "2")] {
        let folder = tempfile::tempdir().unwrap();
        let mut daemon = start(folder.path(), &format!("daemon -d a {option}"));
        daemon.line();
        let run = |line: &str| start(folder.path(), &format!("-d a {line}")).wait().ok();
        let reply = run("raw image_sensor set analog_gain 2");
        assert!(reply.contains(&format!("message=analog_gain is now {gain}")), "{reply}");
        run("raw image_sensor set digital_gain 16");
        assert_eq!(run("get analog_gain reg117"), format!("analog_gain={gain}\nreg117=16\n"));
    }
}

#[test]
fn a_description_saved_on_windows_narrows_the_client_too() {
    let folder = tempfile::tempdir().unwrap();
    let text = "\u{feff}[{\"module\": \"image_sensor\", \"parameter\": \"analog_gain\",\r\n\
                \"possibleValues\": [\"4\", \"1\"]}]\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(folder.path().join("description.json"), utf16).unwrap();
    let mut daemon = start(folder.path(), "daemon -d a --description description.json");
    daemon.line();
    let run = |line: &str| start(folder.path(), &format!("-d a {line}")).wait();
    assert_eq!(run("set analog_gain=4").ok(), "analog_gain=4\n");
    run("set analog_gain=2").fails(2, "one of 4, 1");
}

#[tokio::test]
async fn memory_stays_flat_over_100_000_requests() {
    let folder = tempfile::tempdir().unwrap();
    let mut daemon = start(folder.path(), "daemon -d a");
    let path = folder.path().join(daemon.line());
    let resident_pages = || -> u64 {
        let statm = fs::read_to_string(format!("/proc/{}/statm", daemon.pid()));
        statm.unwrap().split(' ').nth(1).unwrap().parse().unwrap()
    };
    let mut client = Client::connect(path, Duration::from_secs(30)).await.unwrap();
    let mut pages = Vec::new();
    for _ in 0..100 {
        // Replies that grew by a few bytes each would pass the client's limit.
        for _ in 0..1000 {
            assert_eq!(client.register(1).await, Ok(3072));
        }
        client.release();
        pages.push(resident_pages());
    }
    assert!(pages[99] < pages[9] + 256, "{pages:?}");
}

#[test]
fn a_described_parameter_with_no_handler_gets_a_warning_and_is_not_listed() {
    let folder = tempfile::tempdir().unwrap();
    let text = r#"[{"module": "image_sensor", "parameter": "shutter_angle"}]"#;
    fs::write(folder.path().join("description.json"), text).unwrap();
    let mut daemon = start(folder.path(), "daemon -d a --description description.json");
    daemon.wait_for("warning: the description names image_sensor shutter_angle, which has no");
    daemon.line();
    let run = |line: &str| start(folder.path(), &format!("-d a {line}")).wait();
    assert_eq!(run("general get available_parameters").ok(), "[]\n");
    run("get shutter_angle").fails(2, "no setting");
}
