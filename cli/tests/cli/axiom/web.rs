//! The bridge, with WebSocket frames written out by hand.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;

use serde_json::{Value, json};

use super::daemon::start;
use crate::support::{Running, connect};

fn bridge(folder: &Path, options: &str) -> (Running, String) {
    let mut bridge = start(folder, &format!("web -d uds --listen 0 --timeout 30 {options}"));
    let address = bridge.line().replace("http://", "");
    (bridge, address)
}

/// The status of the answer to a WebSocket handshake.
fn upgrade(address: &str, path: &str, headers: &str) -> (u16, TcpStream) {
    let mut stream = connect(address);
    let request = format!(
        "GET {path} HTTP/1.1\r\n{headers}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\
         Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
    );
    stream.write_all(request.as_bytes()).unwrap();
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        head.extend(take(&mut stream, 1));
    }
    (String::from_utf8_lossy(&head[9..12]).parse().unwrap(), stream)
}

fn take(stream: &mut TcpStream, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    stream.read_exact(&mut bytes).unwrap();
    bytes
}

fn ask(stream: &mut TcpStream, text: &str) -> Value {
    let [high, low] = u16::try_from(text.len().max(126)).unwrap().to_be_bytes();
    let frame = [&[0x81, 0xfe, high, low, 0, 0, 0, 0], format!("{text:126}").as_bytes()].concat();
    stream.write_all(&frame).unwrap();
    let length = match take(stream, 2)[..] {
        [0x81, 126] => u16::from_be_bytes(take(stream, 2).try_into().unwrap()).into(),
        [0x81, length] => length.into(),
        ref other => panic!("{other:?}"),
    };
    serde_json::from_slice(&take(stream, length)).unwrap()
}

#[test]
fn the_bridge_answers_with_nine_fields_and_outlives_either_daemon() {
    let folder = tempfile::tempdir().unwrap();
    let (_bridge, address) = bridge(folder.path(), "");
    let (_, mut stream) = upgrade(&address, "/", "Host: localhost");
    let get =
        r#"{"module":"image_sensor","command":"get","parameter":"config_register","value1":1}"#;
    for options in ["", "--fault deployed"] {
        assert_eq!(ask(&mut stream, get)["status"], "fail");
        let mut sim = start(folder.path(), &format!("sim --listen uds {options}"));
        sim.line();
        let fatal = ask(&mut stream, &get.replace(":1", ":null"));
        assert!(fatal["message"].as_str().unwrap().contains("missing"), "{fatal}");
        assert_eq!(ask(&mut stream, "[")["status"], "fail");
        let mut reply = ask(&mut stream, get);
        reply["timestamp"] = json!("");
        let expected = json!({
            "sender": "", "module": "image_sensor", "command": "get", "parameter": "config_register",
            "value1": "3072", "value2": "", "status": "STATUS_SUCCESS", "message": "", "timestamp": "",
        });
        assert_eq!(reply, expected);
        // An idle bridge does not keep the one place that apertus's daemon has.
        start(folder.path(), "get PGA_div -d uds --timeout 30").wait().ok();
    }
}

fn ask_bridge(stream: &mut TcpStream, words: &str, conditions: Value) -> Value {
    let [command, parameter, value1] = words.split(' ').chain([""]).take(3).collect::<Vec<_>>()[..]
    else {
        panic!("{words}")
    };
    let value2 = conditions.to_string();
    let request = json!({
        "module": "camctl", "command": command, "parameter": parameter, "value1": value1, "value2": value2,
    });
    ask(stream, &request.to_string())
}

#[test]
fn a_step_starts_from_the_camera_and_a_late_change_is_dropped() {
    let folder = tempfile::tempdir().unwrap();
    let mut sim = start(folder.path(), "sim --listen uds");
    sim.line();
    let (_bridge, address) = bridge(folder.path(), "");
    let (_, mut stream) = upgrade(&address, "/", "Host: localhost");
    ask_bridge(&mut stream, "set exposure 1/50", json!({}));
    start(folder.path(), "set exposure=1/500 digital_gain=4 -d uds").wait().ok();
    let reply = ask_bridge(&mut stream, "step exposure 3", json!({}));
    let seconds: f64 = reply["value1"].as_str().unwrap().parse().unwrap();
    assert!((seconds - 0.004).abs() < 2e-5, "{reply}");
    // With camctl's daemon, the other values are read anew too.
    let state: Value = serde_json::from_str(reply["value2"].as_str().unwrap()).unwrap();
    let mut settings = state["settings"].as_array().unwrap().iter();
    assert_eq!(settings.find(|it| it["name"] == "digital_gain").unwrap()["value"], "4");

    let clock = ask_bridge(&mut stream, "get clock", json!({}));
    let now: i64 = clock["value1"].as_str().unwrap().parse().unwrap();
    let late = ask_bridge(&mut stream, "set digital_gain 8", json!({ "before": now - 1 }));
    assert!(late["message"].as_str().unwrap().contains("held up"), "{late}");
    assert_eq!(start(folder.path(), "get digital_gain -d uds").wait().ok().trim(), "4");
    let timely = ask_bridge(&mut stream, "set digital_gain 8", json!({ "before": now + 600_000 }));
    assert_eq!(timely["value1"], "8");
}

#[test]
fn only_a_change_that_could_stay_for_good_is_held_back() {
    for (options, answers) in
        [("", ["3", "4", "1"]), ("--fault deployed", ["irreversible", "4", "irreversible"])]
    {
        let folder = tempfile::tempdir().unwrap();
        let mut sim = start(folder.path(), &format!("sim --listen uds {options}"));
        sim.line();
        let (_bridge, address) = bridge(folder.path(), "");
        let (_, mut stream) = upgrade(&address, "/", "Host: localhost");
        // The second has to clear a bit, so it is tested, and then made or refused.
        let replies = ["Test_pattern 3", "digital_gain 4", "Black_col_en 1"].map(|change| {
            ask_bridge(&mut stream, &format!("set {change}"), json!({ "onlyReversible": true }))
        });
        assert_eq!(replies.map(|it| it["value1"].clone()), answers, "{options}");
    }
}

#[test]
fn host_origin_and_token_are_checked() {
    let folder = tempfile::tempdir().unwrap();
    let options = "--token abc --allow-host beta.example --allow-origin http://remote.example";
    let (_bridge, address) = bridge(folder.path(), options);
    for (path, headers, status) in [
        ("/?token=abc", "Host: 127.0.0.1:7070\r\nOrigin: http://127.0.0.1:7070", 101),
        ("/ws", "Host: [::1]\r\nAuthorization: Bearer abc", 101),
        ("/?token=abc", "Host: beta.example\r\nOrigin: http://remote.example", 101),
        ("/", "Host: localhost", 401),
        ("/?token=ab", "Host: localhost", 401),
        ("/?token=abd", "Host: localhost", 401),
        ("/?token=abc", "Host: other.example\r\nOrigin: http://other.example", 403),
        ("/?token=abc", "Host: localhost:7070\r\nOrigin: http://localhost:8080", 403),
        ("/?token=abc", "Host: localhost\r\nOrigin: null", 403),
    ] {
        assert_eq!(upgrade(&address, path, headers).0, status, "{path} {headers}");
    }
}

#[test]
fn messages_and_connections_are_limited() {
    let folder = tempfile::tempdir().unwrap();
    let (_bridge, address) = bridge(folder.path(), "");
    let mut open: Vec<_> = (0..65).map(|_| upgrade(&address, "/", "Host: localhost")).collect();
    assert_eq!((open[63].0, open[64].0), (101, 503));
    // The head of a frame of 16 KiB and one byte.
    open[0].1.write_all(&[0x81, 0xfe, 0x40, 0x01, 0, 0, 0, 0]).unwrap();
    assert_eq!(open[0].1.read(&mut [0]).unwrap(), 0);
    assert_eq!(ask(&mut open[1].1, "[")["status"], "fail");
}

#[test]
fn pongs_that_nobody_reads_do_not_pile_up() {
    let folder = tempfile::tempdir().unwrap();
    let (bridge, address) = bridge(folder.path(), "");
    let resident_kib = || {
        let status = format!("/proc/{}/status", bridge.pid());
        let status = std::fs::read_to_string(status).unwrap();
        status.split("VmRSS:").nth(1).unwrap().split_whitespace().next().unwrap().parse::<u32>()
    };
    let (_, mut stream) = upgrade(&address, "/", "Host: localhost");
    let before = resident_kib().unwrap();
    let pings = [&[0x89, 0xfd, 0, 0, 0, 0], &[0; 125][..]].concat().repeat(8192);
    (0..40).for_each(|_mib| stream.write_all(&pings).unwrap());
    let grown = resident_kib().unwrap().saturating_sub(before);
    assert!(grown < 12 * 1024, "{grown} KiB");
}
