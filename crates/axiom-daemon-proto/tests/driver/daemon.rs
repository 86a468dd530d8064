use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use axiom_daemon_proto::daemon::{Config, Daemon, Listener};
use axiom_daemon_proto::{Client, Error};
use rustix::net::{self, SendFlags};
use serde_json::json;

use crate::support::{Served, TIMEOUT, Wire, fields, recorded, request};

#[test]
fn it_answers_the_recorded_requests_alike_but_for_the_mended_faults() {
    let served = Served::daemon(Config::default());
    let wire = served.connect();
    // The recorded daemon starts at index 0 for both gains.
    wire.value("image_sensor set analog_gain 0");
    for (number, mut exchange) in recorded().into_iter().enumerate() {
        let mut reply = fields(&wire.exchange(&exchange.request_bytes));
        if exchange.reply.get("timestamp").is_some() {
            reply["timestamp"] = exchange.reply["timestamp"].clone();
        }
        match number {
            1 => exchange.reply["message"] = json!("analog_gain is now 2 (index 5)"),
            4 => {
                exchange.reply["status"] = json!("STATUS_SUCCESS");
                exchange.reply["message"] = json!("analog_gain is now 1/3");
            }
            5 => exchange.reply["message"] = json!("digital_gain is now 6 (index 4)"),
            8 => exchange.reply["value1"] = json!("981"),
            11 => {
                assert_eq!(reply["status"], "success");
                assert!(reply["value1"].as_str().unwrap().contains("config_register"));
                continue;
            }
            _ => {}
        }
        assert_eq!(reply, exchange.reply, "exchange {number}");
    }
}

#[test]
fn a_number_is_an_index_where_it_can_be_one_unless_gains_go_by_value() {
    for (gains_by_value, line, message, register, code, read) in [
        (false, "analog_gain 2", "analog_gain is now 1 (index 2)", 115, "0", "2"),
        (false, "analog_gain 4/3", "analog_gain is now 4/3", 115, "15", "4"),
        (false, "digital_gain 8", "digital_gain is now 14 (index 8)", 117, "14", "8"),
        (false, "digital_gain 10", "digital_gain is now 10", 117, "10", "6"),
        (false, "digital_gain 16", "digital_gain is now 16", 117, "16", "9"),
        (true, "analog_gain 2", "analog_gain is now 2", 115, "1", "2"),
        (true, "analog_gain 1/3", "analog_gain is now 1/3", 115, "8", "1/3"),
        (true, "digital_gain 8", "digital_gain is now 8", 117, "8", "8"),
    ] {
        let mut config = Config::default();
        config.gains_by_value = gains_by_value;
        let served = Served::daemon(config);
        let wire = served.connect();
        assert_eq!(wire.ask(&format!("image_sensor set {line}")).message, message);
        assert_eq!(wire.value(&format!("image_sensor get config_register {register}")), code);
        let (name, _) = line.split_once(' ').unwrap();
        assert_eq!(wire.value(&format!("image_sensor get {name}")), read);
        assert_eq!(wire.ask("image_sensor set analog_gain 5").is_success(), !gains_by_value);
    }
}

#[tokio::test]
async fn a_removed_socket_comes_back_and_one_that_was_taken_ends_the_daemon() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("uds");
    let listener = Listener::bind(&path).await.unwrap();
    let serving = tokio::spawn(Daemon::new(Config::default()).unwrap().serve(listener));
    std::fs::remove_file(&path).unwrap();
    while !path.exists() {
        assert!(!serving.is_finished());
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    assert_eq!(Client::connect(&path, TIMEOUT).await.unwrap().register(1).await, Ok(3072));

    std::fs::remove_file(&path).unwrap();
    let _other = Wire::listen(&path);
    let error = serving.await.unwrap().unwrap_err();
    assert!(matches!(&error, Error::CannotServe(why) if why.contains("has taken")), "{error:?}");
    assert!(path.exists());
}

#[test]
fn bad_requests_get_a_failure_and_change_nothing() {
    let served = Served::daemon(Config::default());
    let wire = served.connect();
    let good = request("image_sensor set config_register 1 5").encode();
    let too_long = [good.clone(), vec![0; 1024]].concat();
    for packet in [&[][..], &[1], &[0; 64], &[0xff; 64], &good[..good.len() - 8], &too_long] {
        let reply = wire.exchange(packet);
        assert!(reply.status == "fail" && reply.message.contains("malformed"), "{reply:?}");
    }
    for line in [
        "set config_register 1",
        "set config_register 1 65536",
        "set config_register 257 1",
        "set analog_gain 8",
        "set analog_gain -1",
        "set digital_gain 11",
        "set Temp_sensor 1",
        "set Number_lines_tot 0",
        "zap analog_gain",
        &format!("set digital_gain {}", "é".repeat(440)),
        &format!("get {}", "x".repeat(880)),
    ] {
        assert_eq!(wire.ask(&format!("image_sensor {line}")).status, "STATUS_FAIL", "{line}");
    }
    assert_eq!(wire.value("image_sensor get config_register 1"), "3072");
    assert_eq!(wire.value("image_sensor get analog_gain"), "2");
}

#[test]
fn fifty_clients_never_see_half_a_change_and_a_stalled_one_blocks_nobody() {
    let served = Served::daemon(Config::default());
    let (_idle, stalled) = (served.connect(), served.connect());
    let flood = request("general get available_parameters").encode();
    while net::send(&stalled.0, &flood, SendFlags::DONTWAIT).is_ok() {}
    served.connect().value("image_sensor set Exp_time 0");
    std::thread::scope(|scope| {
        for client in 0..50 {
            let wire = served.connect();
            scope.spawn(move || {
                for _ in 0..50 {
                    // The same number in both of its registers.
                    wire.value(&format!("image_sensor set Exp_time {}", client * 0x10001));
                    let count: u32 = wire.value("image_sensor get Exp_time").parse().unwrap();
                    assert_eq!(count >> 16, count & 0xffff);
                    assert_eq!(wire.exchange(&[client as u8; 9]).status, "fail");
                }
            });
        }
    });
}

#[tokio::test]
async fn the_socket_is_private_and_only_a_stale_one_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("uds");
    let other = Wire::listen(&path);
    assert!(matches!(Listener::bind(&path).await, Err(Error::CannotServe(_))));
    drop(other);
    let listener = Listener::bind(&path).await.unwrap();
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o660);
    drop(listener);
    assert!(!path.exists());

    std::fs::write(&path, "notes").unwrap();
    assert!(matches!(Listener::bind(&path).await, Err(Error::Invalid(_))));
    assert_eq!(std::fs::read(&path).unwrap(), b"notes");
}

pub fn described(entries: serde_json::Value) -> Config {
    let mut config = Config::default();
    config.description = Some(entries.to_string());
    config
}

#[test]
fn a_description_decides_indexes_defaults_and_what_is_read_only() {
    let served = Served::daemon(described(json!([
        {"Module": "image_sensor", "parameter": "Analog_Gain", "possible_values": [1, "4"], "defaultValue": 4},
        {"module": "image_sensor", "parameter": "digital_gain", "readOnly": true},
        {"module": "image_sensor", "parameter": "Offset_top", "range": [10, 1000]},
    ])));
    let wire = served.connect();
    wire.value("general reset");
    assert_eq!(wire.value("image_sensor get analog_gain"), "1");
    assert_eq!(wire.value("image_sensor get config_register 115"), "7");
    for refused in ["analog_gain 2", "digital_gain 1", "Offset_top 1001"] {
        assert!(!wire.ask(&format!("image_sensor set {refused}")).is_success(), "{refused}");
    }
}

#[test]
fn a_bad_description_is_refused_with_its_cause() {
    let gain =
        |more: &str| format!(r#"{{"module": "image_sensor", "parameter": "analog_gain"{more}}}"#);
    for (json, cause) in [
        ("[1]".into(), "entry 1"),
        (r#"[{"module": "general"}]"#.into(), "no parameter"),
        (gain(r#", "possibleValues": ["5"]"#), "must be one of"),
        (gain(r#", "defaultValue": "5""#), "defaultValue"),
        (gain(r#", "possibleValues": [2]"#).replace("analog_gain", "PGA_gain"), "must be one of"),
        (format!("[{0}, {0}]", gain("")), "twice"),
        (gain(&format!(r#", "description": "{}""#, "x".repeat(70_000))), "limit"),
    ] {
        let error = Daemon::new(described(serde_json::from_str(&json).unwrap())).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
