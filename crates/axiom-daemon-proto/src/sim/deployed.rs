//! apertus's daemon, with its faults.

use std::collections::HashMap;

use crate::daemon::handler::Outcome;
use crate::daemon::modules;
use crate::daemon::registry::Registry;
use crate::settings::{self, Kind, REGISTER_COUNT};
use crate::wire::{AVAILABLE_PARAMETERS, CONFIG_REGISTER, GENERAL, GET, IMAGE_SENSOR};
use crate::wire::{Message, SET};

/// The longest packet that Linux sends with its default buffer.
const MAX_PACKET: usize = 212_960;

/// It never closes a connection, and has file descriptors for this many.
const MAX_CONNECTIONS: u32 = 1020;

/// Where the firmware's start script leaves other values than the sensor's defaults.
pub const STARTED: [(u8, u16); 5] = [(69, 2), (87, 2000), (88, 2000), (100, 1), (116, 0x3eb)];

/// What ended the daemon.
pub struct Crash(pub String);

#[derive(Default)]
pub struct Deployed {
    /// The last index sent for each gain, whether it was taken or not.
    indexes: HashMap<String, i32>,
    /// Every reply so far, the latest first.
    history: Vec<u8>,
    pub connections: u32,
}

impl Deployed {
    /// The packet to send, or `None` once it has fallen silent.
    pub fn answer(
        &mut self,
        registry: &mut Registry,
        request: Message,
    ) -> Result<Option<Vec<u8>>, Crash> {
        if self.connections > MAX_CONNECTIONS {
            return Ok(None);
        }
        let reply = match (request.module.as_str(), request.command.as_str()) {
            (IMAGE_SENSOR, _) => {
                let outcome = self.image_sensor(registry, &request)?;
                modules::reply(request, outcome)
            }
            (GENERAL, GET) if request.parameter == AVAILABLE_PARAMETERS => {
                modules::reply(request, self.handshake(registry))
            }
            (GENERAL, "reset") => {
                for it in registry.entries() {
                    let set = Message::request(&it.module, SET, &it.parameter);
                    self.image_sensor(registry, &set.with_values(it.default_value, ""))?.ok();
                }
                modules::reply(request, self.handshake(registry))
            }
            (GENERAL, _) => Message { status: "fail".into(), ..request },
            _ => modules::answer(registry, request),
        };
        if self.history.len() <= MAX_PACKET {
            self.history.splice(..0, reply.encode());
        }
        Ok((self.history.len() <= MAX_PACKET).then(|| self.history.clone()))
    }

    fn handshake(&self, registry: &Registry) -> Outcome<Option<String>> {
        let mut parameters = registry.entries();
        for parameter in &mut parameters {
            parameter.current_value = self.index(&parameter.parameter);
        }
        Ok(Some(serde_json::to_string(&parameters)?))
    }

    fn index(&self, gain: &str) -> String {
        self.indexes.get(gain).unwrap_or(&0).to_string()
    }

    fn image_sensor(
        &mut self,
        registry: &mut Registry,
        request: &Message,
    ) -> Result<Outcome<Option<String>>, Crash> {
        let name = request.parameter.as_str();
        let registers = &mut registry.sensor;
        let kind = settings::ALL.iter().find(|it| it.name() == name).map(|it| it.kind);
        let outcome = match (request.command.as_str(), name, kind) {
            (GET, CONFIG_REGISTER, _) => {
                registers.read(register(&request.value1)?).map(|value| Some(value.to_string()))
            }
            (SET, CONFIG_REGISTER, _) => {
                let index = register(&request.value1)?;
                let value = number(&request.value2)?;
                registers.write(index, value as u16).map(|()| None)
            }
            (GET, _, Some(Kind::Gain(..))) => Ok(Some(self.index(name))),
            (SET, "analog_gain", _) if request.value1.len() > 1 => {
                Err("SetGain() | Gain out of range 0 -> 4".into())
            }
            (SET, _, Some(Kind::Gain(bits, gains))) => {
                let index = number(&request.value1)?;
                self.indexes.insert(name.into(), index);
                match usize::try_from(index).ok().and_then(|index| gains.get(index)) {
                    Some(gain) => registers.write(bits.register, gain.code).map(|()| None),
                    None => Err(format!("Gain index out of range 0 -> {}", gains.len() - 1).into()),
                }
            }
            _ => Err(format!("Handler not found: {name}").into()),
        };
        Ok(outcome)
    }
}

/// As C++'s `stoi` reads it: the digits at the start, and an exception if there are none.
fn number(text: &str) -> Result<i32, Crash> {
    let signed = text.trim_start();
    let digits = signed.strip_prefix(['-', '+']).unwrap_or(signed);
    let rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    signed[..signed.len() - rest.len()].parse().map_err(|_| Crash(format!("the number {text:?}")))
}

/// The real one would touch whatever lies at that address.
fn register(text: &str) -> Result<u8, Crash> {
    let index = u8::try_from(number(text)?).ok().filter(|&index| index < REGISTER_COUNT);
    index.ok_or_else(|| Crash(format!("the register {text}")))
}
