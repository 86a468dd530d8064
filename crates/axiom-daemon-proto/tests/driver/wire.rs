use axiom_daemon_proto::sim::Fault;
use axiom_daemon_proto::wire::Message;
use proptest::prelude::*;

use crate::support::{Served, fields, recorded, request, simulator};

#[test]
fn all_twelve_recorded_exchanges_decode_to_their_fields() {
    assert_eq!(recorded().len(), 12);
    for exchange in recorded() {
        assert_eq!(fields(&Message::decode(&exchange.request_bytes).unwrap()), exchange.request);
        assert_eq!(fields(&Message::decode(&exchange.reply_bytes).unwrap()), exchange.reply);
    }
}

#[test]
fn requests_encode_to_the_recorded_bytes() {
    for exchange in recorded() {
        let words = ["module", "command", "parameter", "value1", "value2"]
            .map(|name| exchange.request[name].as_str().unwrap_or_default());
        assert_eq!(Message::from_words(&words).unwrap().encode(), exchange.request_bytes);
    }
}

#[test]
fn only_the_two_spellings_of_success_are_success() {
    let success =
        |it: &crate::support::Exchange| Message::decode(&it.reply_bytes).unwrap().is_success();
    let verdicts: String =
        recorded().iter().map(|it| if success(it) { '+' } else { '-' }).collect();
    assert_eq!(verdicts, "++++-++++---");
}

#[test]
fn the_simulator_answers_as_recorded() {
    // The recorded daemon wrote to an array, where bits could be cleared.
    let simulator = simulator(&[Fault::Patched]);
    let served = Served::start(async move |listener| simulator.serve(listener).await.unwrap());
    let wire = served.connect();
    for exchange in recorded() {
        let mut reply = wire.exchange(&exchange.request_bytes);
        if !reply.timestamp.is_empty() {
            assert_eq!(
                reply.timestamp.replace(|c: char| c.is_ascii_digit(), "0"),
                "0000-00-00 00:00:00"
            );
            reply.timestamp = "2026-12-21 03:45:30".into();
        }
        assert_eq!(fields(&reply), exchange.reply);
    }
}

#[test]
fn screening_makes_numbers_decimal_and_refuses_what_would_do_harm() {
    let screened = |line: &str| request(&format!("image_sensor {line}")).screened();
    let safe = screened("set config_register 0x74 0x3d5").unwrap();
    assert_eq!((safe.value1.as_str(), safe.value2.as_str()), ("116", "981"));
    assert_eq!(screened("set analog_gain 07").unwrap().value1, "7");
    for harmful in [
        "get config_register",
        "get config_register one",
        "get config_register 128",
        "get config_register -1",
        "set config_register 1",
        "set config_register 1 1.5",
        "set config_register 1 65536",
        "set config_register 1 99999999999999999999",
        "set analog_gain",
        "set analog_gain x",
        "set analog_gain 8",
        "set digital_gain 10",
        "get analog_gain\0",
        &format!("get {}", "x".repeat(1000)),
    ] {
        assert!(screened(harmful).is_err(), "{harmful}");
    }
}

proptest! {
    #[test]
    fn a_damaged_packet_never_panics(changes: Vec<(u8, u8)>, length in 0..129_usize) {
        let mut packet = request("image_sensor set config_register 116 0x3d5").encode();
        for &(place, byte) in changes.iter().take(4) {
            packet[usize::from(place) % 128] = byte;
        }
        if let Ok(message) = Message::decode(&packet[..length]) {
            prop_assert_eq!(Message::decode(&message.encode()).unwrap(), message);
        }
    }
}
