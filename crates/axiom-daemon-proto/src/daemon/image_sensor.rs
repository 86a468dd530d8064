//! The module `image_sensor`.

use super::description::Description;
use super::guard::Guarded;
use crate::settings::{self, Assignment, Setting, Snapshot, Value};
use crate::settings::{bounded, register_index, register_value};
use crate::wire::{CONFIG_REGISTER, Message, Parameter};

/// A failure is the reply's `message`.
pub type Outcome<T> = Result<T, Refusal>;

pub struct Refusal(pub String);

impl<E: std::fmt::Display> From<E> for Refusal {
    fn from(why: E) -> Self {
        Self(why.to_string())
    }
}

/// A parameter. The getter's result is the reply's `value1`, and the setter's its `message`.
#[derive(Clone, Copy)]
struct Handler {
    name: &'static str,
    get: fn(&ImageSensor, &Message) -> Outcome<String>,
    set: fn(&mut ImageSensor, &Message) -> Outcome<String>,
}

/// A new parameter is one entry here. One that is only bits in registers needs none: it is served
/// as soon as it stands in the table of settings.
const HANDLERS: &[Handler] = &[
    Handler {
        name: CONFIG_REGISTER,
        get: ImageSensor::get_register,
        set: ImageSensor::set_register,
    },
    Handler { name: "analog_gain", get: ImageSensor::get_gain, set: ImageSensor::set_gain },
    Handler { name: "digital_gain", get: ImageSensor::get_gain, set: ImageSensor::set_gain },
];

fn handlers() -> impl Iterator<Item = Handler> {
    let by_value = settings::ALL.iter().filter(|it| it.gains().is_none()).map(|setting| Handler {
        name: setting.name(),
        get: ImageSensor::get_value,
        set: ImageSensor::set_value,
    });
    HANDLERS.iter().copied().chain(by_value)
}

fn handler(request: &Message) -> Outcome<Handler> {
    handlers().find(|it| it.name == request.parameter).ok_or_else(|| not_found(&request.parameter))
}

pub fn parameter_names() -> Vec<&'static str> {
    handlers().map(|handler| handler.name).collect()
}

pub struct ImageSensor {
    pub registers: Guarded,
    pub description: Description,
    pub gains_by_value: bool,
}

impl ImageSensor {
    pub fn get(&self, request: &Message) -> Outcome<String> {
        (handler(request)?.get)(self, request)
    }

    pub fn set(&mut self, request: &Message) -> Outcome<String> {
        (handler(request)?.set)(self, request)
    }

    /// Sets each described parameter to its default.
    pub fn reset(&mut self) -> Outcome<()> {
        let defaults = Assignment::defaults(&self.description.settings)?;
        for assignment in &defaults {
            self.assign(assignment)?;
        }
        Ok(())
    }

    fn get_register(&self, request: &Message) -> Outcome<String> {
        Ok(self.registers.read(register_index(&request.value1)?)?.to_string())
    }

    fn set_register(&mut self, request: &Message) -> Outcome<String> {
        if self.description.parameters.iter().any(Parameter::locks_registers) {
            return Err("config_register is read-only on this camera".into());
        }
        let index = register_index(&request.value1)?;
        let value = register_value(&request.value2)?;
        self.registers.write(index, value)?;
        Ok(String::new())
    }

    fn get_gain(&self, request: &Message) -> Outcome<String> {
        let setting = self.setting(request)?;
        let gain = self.value(&setting)?;
        if self.gains_by_value {
            return Ok(Assignment::new(&Setting::find(setting.name())?, gain)?.value().to_string());
        }
        let index = setting.choices().iter().position(|(it, _)| Value::from_text(it) == gain);
        let unlisted = || format!("{} is {gain}, which has no index", setting.name());
        Ok(index.ok_or_else(unlisted)?.to_string())
    }

    fn set_gain(&mut self, request: &Message) -> Outcome<String> {
        let setting = self.setting(request)?;
        let gains = setting.choices();
        let index = bounded("an index", &request.value1, 0..=gains.len() - 1);
        let (assignment, remark) = match index {
            _ if self.gains_by_value => (Assignment::new(&setting, &request.value1)?, "".into()),
            Ok(index) => (Assignment::new(&setting, &gains[index].0)?, format!(" (index {index})")),
            Err(no_index) => match Assignment::new(&setting, &request.value1) {
                Ok(assignment) => (assignment, String::new()),
                Err(no_gain) => return Err(format!("{no_gain}; {no_index}").into()),
            },
        };
        self.assign(&assignment)?;
        Ok(format!("{} is now {}{remark}", setting.name(), assignment.value()))
    }

    fn get_value(&self, request: &Message) -> Outcome<String> {
        Ok(self.value(&self.setting(request)?)?.to_string())
    }

    fn set_value(&mut self, request: &Message) -> Outcome<String> {
        self.assign(&Assignment::new(&self.setting(request)?, &request.value1)?)?;
        Ok(String::new())
    }

    fn setting(&self, request: &Message) -> Outcome<Setting> {
        let found = self.description.settings.iter().find(|it| it.name() == request.parameter);
        found.cloned().ok_or_else(|| not_found(&request.parameter))
    }

    fn value(&self, setting: &Setting) -> Outcome<Value> {
        Ok(setting.read(&self.snapshot(setting.registers())?))
    }

    fn snapshot(&self, indexes: Vec<u8>) -> Outcome<Snapshot> {
        let mut snapshot = Snapshot::default();
        for index in indexes {
            snapshot.put(index, self.registers.read(index)?);
        }
        Ok(snapshot)
    }

    fn assign(&mut self, assignment: &Assignment) -> Outcome<()> {
        for write in assignment.writes(&self.snapshot(assignment.inputs())?)? {
            let index = write.bits.register;
            let old = if write.bits.mask == u16::MAX { 0 } else { self.registers.read(index)? };
            self.registers.write(index, write.onto(old))?;
        }
        Ok(())
    }
}

/// In the words of apertus's daemon.
fn not_found(parameter: &str) -> Refusal {
    format!("Handler not found: {parameter}").into()
}
