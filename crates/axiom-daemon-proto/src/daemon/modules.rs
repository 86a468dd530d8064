//! From a packet to its reply, in the spellings of apertus's daemon.

use std::cell::RefCell;

use super::general::{METHODS_ALIAS, RESET};
use super::handler::{Inventory, Outcome};
use super::registry::Registry;
use crate::wire::{AVAILABLE_METHODS, GENERAL, GET, MAX_REQUEST, Message, SET};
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
pub fn answer(registry: &mut Registry, request: Message) -> Message {
    let outcome = match (request.module.as_str(), request.command.as_str()) {
        (module, SET) if registry.has_module(module) => match registry.set(&request) {
            Ok(message) => return Message { message, ..reply(request, Ok(None)) },
            Err(refusal) => Err(refusal),
        },
        (GENERAL, RESET) => registry.reset().and_then(|()| registry.handshake()).map(Some),
        _ => return answer_query(registry, request),
    };
    reply(request, outcome)
}

/// The reply to a request that changes nothing.
pub fn answer_query(registry: &Registry, request: Message) -> Message {
    if !registry.has_module(&request.module) {
        let message = "Received: Unknown module".into();
        return Message { status: String::new(), message, timestamp: String::new(), ..request };
    }
    let words = (request.module.as_str(), request.command.as_str(), request.parameter.as_str());
    let outcome = match words {
        (GENERAL, GET, METHODS_ALIAS) | (GENERAL, AVAILABLE_METHODS, _) => {
            registry.get(&Message::request(GENERAL, GET, AVAILABLE_METHODS))
        }
        (_, GET, _) => registry.get(&request),
        (GENERAL, other, _) => {
            Err(format!("the command must be get, set or reset, not {other:?}").into())
        }
        (_, other, _) => Err(format!("the command must be get or set, not {other:?}").into()),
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
        Err(refusal) => Message { message: refusal.to_string(), ..reply },
    }
}

/// A long message, or a refusal that repeats long words, is cut, since WSServer reads past the end
/// of a longer packet.
pub fn encode(mut reply: Message) -> Vec<u8> {
    const KEPT: usize = 100;
    let packet = reply.encode();
    if packet.len() <= MAX_READ_BY_APERTUS {
        return packet;
    }
    if reply.is_success() {
        reply.message = reply.message.chars().take(KEPT).collect();
        return reply.encode();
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
