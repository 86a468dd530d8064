//! The camera's state under names, for [`Client::get`](crate::Client::get) and
//! [`Client::set`](crate::Client::set). The protocol itself has only commands.

use std::fmt;

use camcore::text;

use crate::error::invalid;
use crate::{Error, Identity, Result};

/// A setting's value.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// On or off.
    Flag(bool),
    /// A whole number.
    Integer(u32),
    /// A real number. It is NaN if the camera's counts are off the scale.
    Real(f64),
    /// Words.
    Text(String),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => flag.fmt(f),
            Self::Integer(number) => number.fmt(f),
            Self::Real(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// Which [`Value`] a setting has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// [`Value::Flag`].
    Flag,
    /// [`Value::Integer`].
    Integer,
    /// [`Value::Real`].
    Real,
    /// [`Value::Text`].
    Text,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Key {
    Temperature,
    Setpoint,
    Regulation,
    Drive,
    SampleTime,
    PGain,
    IGain,
    Brownout,
    Thermistor,
    Shutter,
    State,
    Relays,
    AuxErrors,
    Baud,
    Model,
    Rom,
    HeadOffset,
}

/// One setting.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Setting {
    /// Its name.
    pub name: &'static str,
    /// Its type.
    pub kind: Kind,
    /// Its unit.
    pub unit: Option<&'static str>,
    /// The lowest and highest number that may be set.
    pub range: Option<(f64, f64)>,
    /// The words that it can be.
    pub choices: &'static [&'static str],
    /// What it is.
    pub meaning: &'static str,
    pub(crate) key: Key,
}

/// No cooler reaches the lower end, and the upper one is hotter than any dome.
pub(crate) const SET_POINTS: (f64, f64) = (-70.0, 50.0);
const WORD: (f64, f64) = (0.0, 65535.0);

const fn row(key: Key, name: &'static str, kind: Kind, meaning: &'static str) -> Setting {
    Setting { name, kind, unit: None, range: None, choices: &[], meaning, key }
}

/// Every setting that can be read without changing anything.
#[rustfmt::skip]
pub const ALL: &[Setting] = &[
    row(Key::Model, "model", Kind::Text, "ST-4X, ST-5 or ST-6"),
    row(Key::Rom, "rom", Kind::Text, "firmware version"),
    row(Key::Baud, "baud", Kind::Integer, "rate of the line"),
    row(Key::State, "state", Kind::Text, "what the head is doing").among(&["idle", "preparing", "exposing", "reading"]),
    row(Key::Shutter, "shutter", Kind::Text, "position between exposures (ST-6)").among(&["open", "closed"]),
    row(Key::Temperature, "temperature", Kind::Real, "temperature of the sensor").of("°C"),
    row(Key::Thermistor, "thermistor", Kind::Integer, "the same in the converter's counts"),
    row(Key::Setpoint, "setpoint", Kind::Real, "temperature to hold").of("°C").within(SET_POINTS),
    row(Key::Regulation, "regulation", Kind::Flag, "whether the set point is held").among(&["true", "false"]),
    row(Key::Drive, "drive", Kind::Integer, "the cooler's drive, up to the model's max_drive; set only without regulation").within(WORD),
    row(Key::SampleTime, "sample_time", Kind::Real, "period of the regulation").of("s").within((0.01, 655.35)),
    row(Key::PGain, "p_gain", Kind::Integer, "proportional gain of the regulation").within(WORD),
    row(Key::IGain, "i_gain", Kind::Integer, "integral gain of the regulation").within(WORD),
    row(Key::Brownout, "brownout", Kind::Flag, "whether a drop in the supply shut off the cooler"),
    row(Key::Relays, "relays", Kind::Text, "the relays that are closed"),
    row(Key::AuxErrors, "aux_errors", Kind::Text, "errors on the AUX port since it last sent"),
];

/// It is not among [`ALL`], since reading it [may move the shutter](crate::Client::head_offset).
pub const HEAD_OFFSET: &Setting = &row(
    Key::HeadOffset,
    "head_offset",
    Kind::Integer,
    "electrical offset of the head, as remembered or else searched for (ST-6)",
);

/// The setting with this name, in any letter case.
pub fn find(name: &str) -> Result<&'static Setting> {
    let wanted = name.replace('-', "_");
    let named = || ALL.iter().chain([HEAD_OFFSET]);
    named().find(|setting| setting.name.eq_ignore_ascii_case(&wanted)).ok_or_else(|| {
        let near = text::closest(name, named().map(|setting| setting.name));
        let hint = near.map(|name| format!("; did you mean {name}?")).unwrap_or_default();
        Error::Invalid(format!("there is no setting {name:?}{hint}"))
    })
}

impl Setting {
    const fn of(self, unit: &'static str) -> Self {
        Self { unit: Some(unit), ..self }
    }

    const fn within(self, range: (f64, f64)) -> Self {
        Self { range: Some(range), ..self }
    }

    const fn among(self, choices: &'static [&'static str]) -> Self {
        Self { choices, ..self }
    }

    /// Whether it can be set.
    pub fn is_writable(&self) -> bool {
        self.key != Key::State && (self.range.is_some() || !self.choices.is_empty())
    }

    /// Whether setting it acts on the cooler.
    pub fn is_cooling(&self) -> bool {
        self.is_writable() && self.key != Key::Shutter
    }

    /// Whether it is worth watching through a night.
    pub fn is_health(&self) -> bool {
        matches!(self.key, Key::Temperature | Key::Setpoint | Key::Drive | Key::Brownout)
    }

    /// Whether this camera has it.
    pub fn exists_on(&self, camera: &Identity) -> bool {
        match self.key {
            Key::Shutter => camera.has_shutter,
            Key::HeadOffset => camera.needs_offset,
            Key::Temperature | Key::Thermistor | Key::Setpoint | Key::Regulation => {
                camera.has_regulation
            }
            Key::SampleTime | Key::PGain | Key::IGain => camera.has_regulation,
            _ => true,
        }
    }

    /// Whether it stays as it was set. Where there is a regulation, the drive does not.
    pub fn is_restorable_on(&self, camera: &Identity) -> bool {
        self.is_writable()
            && self.exists_on(camera)
            && !(self.key == Key::Drive && camera.has_regulation)
    }

    /// Whether it is the cooler's drive, which stays as it was set only while there is no regulation.
    pub fn is_drive(&self) -> bool {
        self.key == Key::Drive
    }

    pub(crate) fn require(&self, camera: &Identity) -> Result<()> {
        if self.exists_on(camera) {
            return Ok(());
        }
        invalid(format!("an {} has no {}", camera.model, self.name))
    }
}

/// A value that is of its setting's type and in its range.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    setting: &'static Setting,
    pub(crate) value: Value,
}

impl Assignment {
    /// Reads a name and a value as users type them.
    pub fn parse(name: &str, typed: &str) -> Result<Self> {
        let setting = find(name)?;
        let name = setting.name;
        let bad = |why: text::BadValue| Error::Invalid(format!("{name}: {why}"));
        let in_range = |number: f64| match setting.range {
            Some((min, max)) if !(min..=max).contains(&number) => {
                invalid(format!("{name} must be from {min} to {max}, not {typed}"))
            }
            _ => Ok(number),
        };
        let value = match (setting.kind, typed.trim_matches(' ').to_lowercase().as_str()) {
            _ if !setting.is_writable() => return invalid(format!("{name} is read-only")),
            (Kind::Flag, "true" | "on" | "yes" | "1") => Value::Flag(true),
            (Kind::Flag, "false" | "off" | "no" | "0") => Value::Flag(false),
            // The word of the verb that moves the shutter.
            (Kind::Text, "close") => Value::Text("closed".into()),
            (Kind::Text, word) if setting.choices.contains(&word) => Value::Text(word.into()),
            (Kind::Integer, _) => {
                Value::Integer(in_range(text::parse_integer(typed).map_err(bad)? as f64)? as u32)
            }
            (Kind::Real, _) if setting.unit == Some("s") => {
                Value::Real(in_range(text::parse_seconds(typed).map_err(bad)?)?)
            }
            (Kind::Real, _) => Value::Real(in_range(text::parse_celsius(typed).map_err(bad)?)?),
            _ => {
                return invalid(format!(
                    "{name} is {}, not {typed:?}",
                    setting.choices.join(" or ")
                ));
            }
        };
        Ok(Self { setting, value })
    }

    /// The setting.
    pub fn setting(&self) -> &'static Setting {
        self.setting
    }

    /// The value that this camera would report once it is set, after its rounding.
    pub fn value_on(&self, camera: &Identity) -> Result<Value> {
        self.setting.require(camera)?;
        let model = camera.model;
        Ok(match (self.setting.key, &self.value) {
            (Key::Setpoint, &Value::Real(celsius)) => Value::Real(
                model.counts(celsius).and_then(|it| model.celsius(it)).unwrap_or(celsius),
            ),
            (Key::SampleTime, Value::Real(seconds)) => {
                Value::Real((seconds * 100.0).round() / 100.0)
            }
            (Key::Drive, &Value::Integer(drive)) => {
                camera.check_drive(drive as u16).map(|()| Value::Integer(drive))?
            }
            (_, value) => value.clone(),
        })
    }
}
