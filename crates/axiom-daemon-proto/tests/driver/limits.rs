//! What a handshake or a description narrows.

use axiom_daemon_proto::settings::{self, Assignment};
use axiom_daemon_proto::sim::Fault;
use axiom_daemon_proto::wire::Message;
use axiom_daemon_proto::{Client, Error};
use serde_json::json;

use crate::client::set;
use crate::daemon::described;
use crate::support::{Served, TIMEOUT, Wire, recorded, simulated};

/// Like apertus's daemon, it indexes a fixed array whatever its handshake lists.
fn serve_fixed_gains(wire: &Wire) {
    let handshake = json!([
        {"module": "image_sensor", "parameter": "digital_gain", "possibleValues": ["16", "2", "1"]},
    ]);
    let (mut register, mut has_gain) = (1, false);
    while let Ok(mut message) = Message::decode(&wire.receive()) {
        message.status = "success".into();
        match message.parameter.as_str() {
            "available_parameters" => message.value1 = handshake.to_string(),
            "config_register" if message.command == "set" => {
                // Only the test for clearing bits comes this way: a wrong index must not be mended.
                assert!(!has_gain);
                register = message.value2.parse().unwrap();
            }
            "config_register" => message.value1 = register.to_string(),
            "digital_gain" => {
                let index: usize = message.value1.parse().unwrap();
                register = [1, 2, 3, 4, 6, 8, 10, 12, 14, 16][index];
                has_gain = true;
            }
            _ => message.status = "fail".into(),
        }
        wire.send(&message.encode());
    }
}

#[tokio::test]
async fn the_handshake_of_apertus_narrows_the_gains_but_moves_no_index() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("uds");
    let listener = Wire::listen(&path);
    std::thread::spawn(move || serve_fixed_gains(&listener.accept()));
    let mut client = Client::connect(path, TIMEOUT).await.unwrap();
    for line in ["digital_gain=16", "digital_gain=1"] {
        assert_eq!(set(&mut client, line).await.unwrap(), line);
    }
    assert!(matches!(set(&mut client, "digital_gain=4").await, Err(Error::Invalid(_))));
}

fn limited() -> Served {
    Served::daemon(described(json!([
        {"module": "image_sensor", "parameter": "Offset_bot", "range": [0, 1000]},
        {"module": "image_sensor", "parameter": "Offset_top", "possibleValues": [780, "0x10"]},
        {"module": "image_sensor", "parameter": "ADC_range_mult", "possibleValues": [3, 1]},
        {"module": "image_sensor", "parameter": "ADC_range", "readOnly": true},
        {"module": "image_sensor", "parameter": "exposure", "range": [0.001, 0.5]},
        {"module": "image_sensor", "parameter": "config_register", "readOnly": true},
    ])))
}

#[tokio::test]
async fn every_limit_is_checked_before_any_write() {
    let served = tokio::task::spawn_blocking(limited).await.unwrap();
    let mut client = Client::connect(&served.path, TIMEOUT).await.unwrap();
    for bad in [
        "Offset_bot=1500",
        "Offset_top=1",
        "ADC_range_mult=0",
        "ADC_range=1",
        "exposure=1",
        "reg2=1",
    ] {
        let refused = set(&mut client, &format!("Image_flipping=2 {bad}")).await;
        assert!(matches!(refused, Err(Error::Invalid(_))), "{bad}: {refused:?}");
    }
    let offset = Assignment::new(&settings::OFFSET_BOT, 1500).unwrap();
    let gain = Assignment::new(&settings::ANALOG_GAIN, 2).unwrap().alone();
    for bad in [offset, gain] {
        assert!(matches!(client.verify(&[bad]).await, Err(Error::Invalid(_))));
    }
    assert_eq!(client.register(69).await, Ok(0));
    let good = "Offset_bot=1000 Offset_top=16 ADC_range_mult=3";
    assert_eq!(set(&mut client, good).await.unwrap(), good);
    // A limit binds only the parameter that it names.
    set(&mut client, "analog_gain=2").await.unwrap();
    assert_eq!(client.register(87).await, Ok(2000));
}

#[test]
fn the_daemon_holds_a_field_to_its_possible_values() {
    let served = limited();
    let wire = served.connect();
    for refused in ["Offset_top 1", "ADC_range_mult 0"] {
        assert!(!wire.ask(&format!("image_sensor set {refused}")).is_success(), "{refused}");
    }
    wire.value("image_sensor set Offset_top 16");
    assert_eq!(wire.value("image_sensor get config_register 88"), "16");
}

#[test]
fn the_handshake_of_apertus_loads_as_a_description() {
    let handshake = recorded()[0].reply["value1"].as_str().unwrap().parse().unwrap();
    let served = Served::daemon(described(handshake));
    assert_eq!(served.connect().value("image_sensor get analog_gain"), "2");
}

#[tokio::test]
async fn apertus_is_not_asked_for_the_limits_of_a_field() {
    let (simulator, mut client) = simulated(&[Fault::Deployed]);
    set(&mut client, "Offset_bot=2001").await.unwrap();
    // Which daemon it is, then read, write and read back.
    assert_eq!(simulator.requests(), 4);
}
