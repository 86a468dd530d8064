//! Names and values as users type them, checked before anything is sent.

use std::time::{Duration, SystemTime};

use camcore::text;

use super::{ALL, Action, CoolingMode, Kind, ParamValue, Spec, TC_MODE, find};
use crate::error::unwritable;
use crate::wire::{Reference, Value};
use crate::{Error, Result};

/// Keeps an assignment and its echo in an error well inside one message.
const MAX_VALUE_LENGTH: usize = 4096;

/// What to inquire for `name`: the table's spelling, and each element of a bare array name.
///
/// A name outside the table passes as typed, because newer firmware may know it.
pub fn resolve(name: &str) -> Result<Vec<Reference>> {
    let reference: Reference = name.parse().map_err(unwritable)?;
    match find(reference.name()) {
        Some(spec) if spec.elements.is_some() && reference.subscripts().is_empty() => {
            Ok(spec.references())
        }
        _ => Ok(vec![checked(&reference)?]),
    }
}

/// The name in the table that `reference` probably misspells.
pub fn suggest(reference: &Reference) -> Option<&'static str> {
    let names = ALL.iter().map(|spec| spec.name);
    text::closest(reference.name(), names).filter(|name| !reference.is(name))
}

/// `reference` in the table's spelling, if it can be inquired.
pub(crate) fn checked(reference: &Reference) -> Result<Reference> {
    if Action::of(reference).is_some() {
        return Err(Error::Invalid(format!("{reference} is a command, not a parameter")));
    }
    let Some(spec) = find(reference.name()) else { return Ok(reference.clone()) };
    spec.check_readable(reference.subscripts()).map_err(Error::Invalid)?;
    Ok(Reference::new(spec.name, reference.subscripts()))
}

/// A value for a parameter that has passed every check that needs no camera.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    reference: Reference,
    value: Value,
}

impl Assignment {
    /// Checks `value` against the table, and against what the protocol can carry.
    pub fn new(reference: &Reference, value: Value) -> Result<Self> {
        let reference = checked(reference)?;
        if let Some(spec) = find(reference.name()) {
            spec.check_value(&value).map_err(Error::Invalid)?;
        }
        let unfit = |c: char| !matches!(c, ' '..='~') || "\"{}".contains(c);
        let why = match &value {
            Value::Real(number) if !number.is_finite() => "takes a finite number",
            Value::Text(text) if text.len() > MAX_VALUE_LENGTH => "takes at most 4096 characters",
            Value::Text(text) if text.contains(unfit) => {
                "takes printable ASCII without line ends, double quotes or braces"
            }
            _ => return Ok(Self { reference, value }),
        };
        Err(Error::Invalid(format!("{reference} {why}")))
    }

    /// Reads a user's text. A time may carry a unit, and a choice may be given by its name.
    /// `now` for the camera's clock is the host's time in UTC.
    ///
    /// For a name outside the table, what reads as a number is one, and double quotes make it text.
    pub fn parse(name: &str, value: &str) -> Result<Self> {
        let reference = checked(&name.parse().map_err(unwritable)?)?;
        let value = match find(reference.name()) {
            Some(spec) => known_value(spec, value),
            None => unknown_value(value),
        };
        Self::new(&reference, value.map_err(|why| Error::Invalid(format!("{reference}: {why}")))?)
    }

    /// What is assigned to.
    pub fn reference(&self) -> &Reference {
        &self.reference
    }

    /// Whether it puts back a setting of the table. A trip is an event, not a setting.
    pub fn is_restorable(&self) -> bool {
        let is_trip =
            TC_MODE.names(&self.reference) && self.value == CoolingMode::Stopped.into_value();
        find(self.reference.name()).is_some_and(Spec::is_restorable) && !is_trip
    }

    /// What is assigned.
    pub fn value(&self) -> &Value {
        &self.value
    }
}

fn known_value(spec: &Spec, typed: &str) -> Result<Value, text::BadValue> {
    if let Some(index) = spec.choices.iter().position(|name| name.eq_ignore_ascii_case(typed)) {
        return Ok(Value::Integer(index as i64));
    }
    match spec.kind {
        Kind::Integer => text::parse_integer(typed).map(Value::Integer),
        Kind::Real if spec.unit == Some("s") => text::parse_seconds(typed).map(Value::Real),
        Kind::Real if spec.unit == Some("°C") => text::parse_celsius(typed).map(Value::Real),
        Kind::Real => text::parse_real(typed).map(Value::Real),
        Kind::Text if spec.is_clock && typed.eq_ignore_ascii_case("now") => Ok(Value::Text(now())),
        Kind::Text | Kind::Binary => Ok(Value::Text(typed.to_owned())),
    }
}

/// The nearest whole second, in UTC.
fn now() -> String {
    let time = humantime::format_rfc3339_seconds(SystemTime::now() + Duration::from_millis(500));
    time.to_string().trim_end_matches('Z').into()
}

fn unknown_value(typed: &str) -> Result<Value, text::BadValue> {
    if let Some(quoted) = typed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        return Ok(Value::Text(quoted.to_owned()));
    }
    let number = text::parse_integer(typed)
        .map(Value::Integer)
        .or_else(|_| text::parse_real(typed).map(Value::Real));
    let has_decimal_comma = text::parse_real(&typed.replacen(',', ".", 1)).is_ok();
    if has_decimal_comma { number } else { number.or(Ok(Value::Text(typed.to_owned()))) }
}
