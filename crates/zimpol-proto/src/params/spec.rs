//! One row of the parameter table, and the values that it admits.

use crate::wire::{Reference, Value};

/// The type of a parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A whole number.
    Integer,
    /// A real number.
    Real,
    /// A string.
    Text,
    /// A binary block.
    Binary,
}

/// What a client may do with a parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Inquire and assign.
    ReadWrite,
    /// Inquire.
    ReadOnly,
    /// Neither: the camera sends it with an image.
    SendOnly,
}

/// What is known about a parameter.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Spec {
    /// The name on the wire.
    pub name: &'static str,
    /// The type of its value.
    pub kind: Kind,
    /// What a client may do with it.
    pub access: Access,
    /// The number of elements, if it is an array.
    pub elements: Option<u32>,
    /// The unit, if it has one.
    pub unit: Option<&'static str>,
    /// The least value that makes sense.
    pub min: Option<f64>,
    /// The greatest value that makes sense.
    pub max: Option<f64>,
    /// Names for the values 0, 1, 2 and so on.
    pub choices: &'static [&'static str],
    /// Whether setting it affects the cooling.
    pub is_cooling: bool,
    /// Whether it is the camera's clock.
    pub is_clock: bool,
    /// Whether it identifies the sensor.
    pub is_identity: bool,
    /// What it is for.
    pub meaning: &'static str,
}

impl Spec {
    pub(super) const fn new(
        name: &'static str,
        kind: Kind,
        access: Access,
        meaning: &'static str,
    ) -> Self {
        Self {
            name,
            kind,
            access,
            elements: None,
            unit: None,
            min: None,
            max: None,
            choices: &[],
            is_cooling: false,
            is_clock: false,
            is_identity: false,
            meaning,
        }
    }

    pub(super) const fn elements(self, count: u32) -> Self {
        Self { elements: Some(count), ..self }
    }

    pub(super) const fn unit(self, unit: &'static str) -> Self {
        Self { unit: Some(unit), ..self }
    }

    pub(super) const fn at_least(self, min: f64) -> Self {
        Self { min: Some(min), ..self }
    }

    pub(super) const fn between(self, min: f64, max: f64) -> Self {
        Self { min: Some(min), max: Some(max), ..self }
    }

    pub(super) const fn choices(self, choices: &'static [&'static str]) -> Self {
        Self { choices, ..self }
    }

    pub(super) const fn cooling(self) -> Self {
        Self { is_cooling: true, ..self }
    }

    pub(super) const fn clock(self) -> Self {
        Self { is_clock: true, ..self }
    }

    pub(super) const fn identity(self) -> Self {
        Self { is_identity: true, ..self }
    }

    /// The parameter itself, or each element of an array.
    pub fn references(&self) -> Vec<Reference> {
        match self.elements {
            Some(count) => (0..count).map(|index| Reference::new(self.name, &[index])).collect(),
            None => vec![Reference::new(self.name, &[])],
        }
    }

    /// Whether it is a setting that can be saved and put back.
    pub fn is_restorable(&self) -> bool {
        self.access == Access::ReadWrite && !self.is_clock && !self.is_identity
    }

    /// Why `subscripts` do not pick one value that can be inquired, if they do not.
    pub(crate) fn check_readable(&self, subscripts: &[u32]) -> Result<(), String> {
        let name = self.name;
        match (self.elements, subscripts) {
            _ if self.access == Access::SendOnly => Err(format!("{name} comes only with an image")),
            (None, []) => Ok(()),
            (Some(count), &[index]) if index < count => Ok(()),
            (None, _) => Err(format!("{name} is not an array")),
            (Some(count), _) => Err(format!("{name} has the elements [0] to [{}]", count - 1)),
        }
    }

    /// Why `value` cannot be assigned, if it cannot.
    pub(crate) fn check_value(&self, value: &Value) -> Result<(), String> {
        let name = self.name;
        match (self.kind, value) {
            _ if self.access != Access::ReadWrite => Err(format!("{name} is read-only")),
            (Kind::Integer, Value::Integer(number)) => self.check_range(*number as f64),
            (Kind::Real, Value::Integer(number)) => self.check_range(*number as f64),
            (Kind::Real, Value::Real(number)) => self.check_range(*number),
            (Kind::Text, Value::Text(text)) if self.is_clock && !is_date(text) => {
                Err(format!("{name} takes a time such as 2024-05-28T14:31:37, not {text:?}"))
            }
            (Kind::Text, Value::Text(_)) => Ok(()),
            (Kind::Integer, _) => Err(format!("{name} takes a whole number")),
            (Kind::Real, _) => Err(format!("{name} takes a number")),
            (Kind::Text | Kind::Binary, _) => Err(format!("{name} takes text")),
        }
    }

    fn check_range(&self, number: f64) -> Result<(), String> {
        let name = self.name;
        match (self.min, self.max) {
            (Some(min), Some(max)) if !(min..=max).contains(&number) => {
                Err(format!("{name} takes {min} to {max}, not {number}"))
            }
            (Some(min), None) if number < min => {
                Err(format!("{name} takes at least {min}, not {number}"))
            }
            _ => Ok(()),
        }
    }

    /// A reply as this parameter's own type, if it can be read as that.
    pub(crate) fn coerce(&self, value: &Value) -> Option<Value> {
        match (self.kind, value) {
            (Kind::Integer, _) => value.as_integer().map(Value::Integer),
            (Kind::Real, _) => value.as_real().map(Value::Real),
            (Kind::Binary, Value::Block(_)) => Some(value.clone()),
            (Kind::Binary, _) | (Kind::Text, Value::Block(_)) => None,
            (Kind::Text, _) => Some(Value::Text(value.to_string())),
        }
    }
}

/// Whether `text` is a moment that exists, as `YYYY-MM-DDThh:mm:ss`.
fn is_date(text: &str) -> bool {
    let form: String = text.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    let fields: Vec<u32> = text.split(['-', 'T', ':']).filter_map(|n| n.parse().ok()).collect();
    let [year, month, day, hour, minute, second] = fields[..] else { return false };
    let days = match month {
        2 => 28 + u32::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => 0,
    };
    form == "0000-00-00T00:00:00"
        && (1..=days).contains(&day)
        && hour < 24
        && minute < 60
        && second < 60
}
