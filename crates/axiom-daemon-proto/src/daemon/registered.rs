//! A handler with its limits, between the values that it deals in and those that travel.

use super::Sensor;
use super::handler::{Handler, Inventory, Outcome};
use crate::settings::{Assignment, Kind, Setting, Value, bounded};
use crate::wire::{MAX_VALUE, Message, Parameter};

pub struct Registered {
    pub handler: Handler,
    /// The handler's entry, as the description narrows it.
    pub entry: Parameter,
    /// What its values are checked against. `config_register` and the built-in parameters of
    /// `general` have none.
    pub setting: Option<Setting>,
    /// Whether a gain travels as itself.
    pub gains_by_value: bool,
}

impl Registered {
    /// The value as it travels.
    pub fn get(&self, inventory: &dyn Inventory, request: &Message) -> Outcome<String> {
        let value = self.handler.get(inventory, request)?;
        let Some(setting) = &self.setting else { return Ok(value) };
        let name = setting.name();
        if value.len() > MAX_VALUE {
            let size = value.len();
            return Err(format!("{name} has {size} bytes, past the limit of {MAX_VALUE}").into());
        }
        if !self.travels_as_index(setting) {
            return Ok(value);
        }
        match setting.index_of(&Value::from_text(&value)) {
            Some(index) => Ok(index.to_string()),
            None => Err(format!("{name} is {value}, which has no index").into()),
        }
    }

    /// Checks the value that travelled, and sets it. Returns the reply's `message`.
    pub fn set(&self, sensor: &mut Sensor, request: &Message) -> Outcome<String> {
        if self.entry.read_only {
            return Err(format!("{} is read-only on this camera", self.entry.full_name()).into());
        }
        let Some(setting) = &self.setting else { return self.handler.set(sensor, request) };
        let (assignment, remark) = self.decode(setting, &request.value1)?;
        let message = self.assign(sensor, &assignment, request)?;
        if message.is_empty() && setting.is_indexed() {
            // An index is easily mistaken for a value, so the reply says what was set.
            return Ok(format!("{} is now {}{remark}", setting.name(), assignment.value()));
        }
        Ok(message)
    }

    /// Gives the setter `request` with the checked value.
    pub fn assign(
        &self,
        sensor: &mut Sensor,
        assignment: &Assignment,
        request: &Message,
    ) -> Outcome<String> {
        self.handler.set(sensor, &Message { value1: assignment.spelled(), ..request.clone() })
    }

    /// A number that can be an index is one. The remark says so.
    fn decode(&self, setting: &Setting, sent: &str) -> Outcome<(Assignment, String)> {
        if !self.travels_as_index(setting) {
            return Ok((Assignment::new(setting, sent)?, String::new()));
        }
        let choices = setting.choices();
        match bounded("an index", sent, 0..=choices.len() - 1) {
            Ok(index) => {
                Ok((Assignment::new(setting, &choices[index].0)?, format!(" (index {index})")))
            }
            Err(no_index) => match Assignment::new(setting, sent) {
                Ok(assignment) => Ok((assignment, String::new())),
                Err(no_choice) => Err(format!("{no_choice}; {no_index}").into()),
            },
        }
    }

    fn travels_as_index(&self, setting: &Setting) -> bool {
        let is_gain = matches!(setting.kind, Kind::Gain(..));
        setting.is_indexed() && !(is_gain && self.gains_by_value)
    }
}
