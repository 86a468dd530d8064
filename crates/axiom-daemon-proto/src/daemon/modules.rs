//! From a packet to its reply, in the spellings of apertus's daemon.

use std::cell::RefCell;

use serde_json::json;

use super::image_sensor::{self, ImageSensor, Outcome, Refusal};
use crate::wire::{AVAILABLE_METHODS, AVAILABLE_PARAMETERS, GENERAL, GET, IMAGE_SENSOR};
use crate::wire::{GAINS_BY_VALUE, MAX_REQUEST, Message, SET};
use crate::{Error, Result};

/// The most that apertus's DaemonCLI and WSServer read of a reply.
const MAX_READ_BY_APERTUS: usize = 1023;

pub fn parse(packet: &[u8]) -> Result<Message, String> {
    if packet.len() > MAX_REQUEST {
        return Err(format!("it has more than {MAX_REQUEST} bytes"));
    }
    match Message::decode(packet) {
        Ok(request) if request.module.is_empty() => Err("it names no module".into()),
        Ok(request) => Ok(request),
        Err(Error::Corrupt(why)) => Err(why),
        Err(other) => Err(other.to_string()),
    }
}

pub fn malformed(why: &str) -> Message {
    let message = format!("malformed request: {why}");
    Message { status: "fail".into(), message, timestamp: timestamp(), ..Message::default() }
}

/// The reply to any request.
pub fn answer(sensor: &mut ImageSensor, request: Message) -> Message {
    let outcome = match (request.module.as_str(), request.command.as_str()) {
        (IMAGE_SENSOR, SET) => match sensor.set(&request) {
            Ok(message) => return Message { message, ..reply(request, Ok(None)) },
            Err(refusal) => Err(refusal),
        },
        (GENERAL, "reset") => sensor.reset().and_then(|()| handshake(sensor)).map(Some),
        _ => return answer_query(sensor, request),
    };
    reply(request, outcome)
}

/// The reply to a request that changes nothing.
pub fn answer_query(sensor: &ImageSensor, request: Message) -> Message {
    let outcome = match (request.module.as_str(), request.command.as_str()) {
        (GENERAL, _) => general(sensor, &request),
        (IMAGE_SENSOR, GET) => sensor.get(&request),
        (IMAGE_SENSOR, other) => {
            Err(format!("the command must be get or set, not {other:?}").into())
        }
        _ => {
            let message = "Received: Unknown module".into();
            return Message { status: String::new(), message, timestamp: String::new(), ..request };
        }
    };
    reply(request, outcome.map(Some))
}

/// `request`, filled in. `Some` outcome is the new `value1`.
pub fn reply(request: Message, outcome: Outcome<Option<String>>) -> Message {
    let status = match (request.module.as_str(), outcome.is_ok()) {
        (GENERAL, true) => "success",
        (GENERAL, false) => "fail",
        (_, true) => "STATUS_SUCCESS",
        (_, false) => "STATUS_FAIL",
    };
    let reply = Message { status: status.into(), timestamp: timestamp(), ..request };
    match outcome {
        Ok(value) => Message { value1: value.unwrap_or(reply.value1), message: "".into(), ..reply },
        Err(Refusal(message)) => Message { message, ..reply },
    }
}

/// A refusal that repeats long words is cut, since WSServer reads past the end of a longer packet.
pub fn encode(mut reply: Message) -> Vec<u8> {
    const KEPT: usize = 100;
    let packet = reply.encode();
    if reply.is_success() || packet.len() <= MAX_READ_BY_APERTUS {
        return packet;
    }
    for text in [&mut reply.sender, &mut reply.value1, &mut reply.value2, &mut reply.message] {
        *text = text.chars().filter(char::is_ascii).take(KEPT).collect();
    }
    // An echo that is cut would look like the reply to another request, so it is left out.
    for echo in [&mut reply.module, &mut reply.command, &mut reply.parameter] {
        if echo.len() > KEPT {
            echo.clear();
        }
    }
    reply.encode()
}

fn general(sensor: &ImageSensor, request: &Message) -> Outcome<String> {
    match (request.command.as_str(), request.parameter.as_str()) {
        (GET, AVAILABLE_PARAMETERS) => handshake(sensor),
        (GET, GAINS_BY_VALUE) if sensor.gains_by_value => Ok("true".into()),
        (GET, AVAILABLE_METHODS | "available_methods") | (AVAILABLE_METHODS, _) => {
            let mut general = vec![AVAILABLE_PARAMETERS, AVAILABLE_METHODS, "reset"];
            general.extend(sensor.gains_by_value.then_some(GAINS_BY_VALUE));
            Ok(json!({ GENERAL: general, IMAGE_SENSOR: image_sensor::parameter_names() })
                .to_string())
        }
        _ => {
            Err("general has get available_parameters, get get_available_methods and reset".into())
        }
    }
}

/// A value that cannot be read, as with no bitstream, is left empty.
fn handshake(sensor: &ImageSensor) -> Outcome<String> {
    let mut parameters = sensor.description.parameters.clone();
    for parameter in parameters.iter_mut().filter(|it| it.module == IMAGE_SENSOR) {
        let current = sensor.get(&Message::request(IMAGE_SENSOR, GET, &parameter.parameter));
        parameter.current_value = current.unwrap_or_default();
    }
    Ok(serde_json::to_string(&parameters)?)
}

/// Formatted once a second.
fn timestamp() -> String {
    thread_local!(static LAST: RefCell<(i64, String)> = const { RefCell::new((i64::MIN, String::new())) });
    let now = jiff::Timestamp::now();
    LAST.with_borrow_mut(|(second, text)| {
        if *second != now.as_second() {
            *second = now.as_second();
            *text = now.strftime("%Y-%m-%d %H:%M:%S").to_string();
        }
        text.clone()
    })
}
