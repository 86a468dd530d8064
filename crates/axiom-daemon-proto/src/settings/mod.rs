//! The sensor's settings, and what they mean for its registers.
//!
//! Gains are gains here, never the indexes that travel to the daemon.

mod assignment;
mod bits;
mod dump;
mod exposure;
mod table;

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use camcore::text::{closest, parse_integer};
use serde::Serialize;

pub use self::assignment::{Assignment, register_index};
pub(crate) use self::assignment::{bounded, register_value};
use self::bits::{Bits, Field};
pub(crate) use self::bits::{Snapshot, Write};
pub(crate) use self::dump::for_dump;
use self::exposure::{TIMING_BITS, Timing};
pub use self::table::*;
use crate::wire::{CONFIG_REGISTER, Parameter};
use crate::{Error, Result};

/// The sensor has this many registers, from 0, of 16 bits each.
pub const REGISTER_COUNT: u8 = 128;

/// Something that can be read and set: one of [`ALL`], a whole register, or a parameter that only
/// the daemon's handshake knows.
#[derive(Debug, Clone, PartialEq)]
pub struct Setting {
    name: Cow<'static, str>,
    meaning: &'static str,
    pub(crate) kind: Kind,
    /// What the handshake says about it.
    pub(crate) offer: Option<Arc<Parameter>>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Gain(Bits, &'static [Gain]),
    Exposure,
    Field(Field),
    /// A whole register or its unnamed bits, which keep their places in the value.
    Register(Bits),
    /// All that is known is in the offer.
    Offered,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Gain {
    pub name: &'static str,
    /// What the gain's own register holds.
    pub code: u16,
    /// Register 116, where a value is known.
    adc_range: Option<u16>,
}

impl Gain {
    const fn new(name: &'static str, code: u16) -> Self {
        Self { name, code, adc_range: None }
    }

    const fn tuned(self, adc_range: u16) -> Self {
        Self { adc_range: Some(adc_range), ..self }
    }
}

/// A setting's value. It displays as it is typed, and serialises as a number where it is one.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Value {
    /// A field, a register or a whole gain.
    Integer(i64),
    /// The exposure in seconds.
    Real(f64),
    /// A word or a text, a gain such as `1/3`, or `unknown (…)` if the registers hold what
    /// has no meaning.
    Text(String),
}

impl Value {
    pub(crate) fn from_text(text: &str) -> Self {
        let real = || text.parse().ok().filter(|real: &f64| real.is_finite()).map(Self::Real);
        text.parse()
            .ok()
            .map(Self::Integer)
            .or_else(real)
            .unwrap_or_else(|| Self::Text(text.into()))
    }

    /// Whether the same text would set both, as it does 2 and 2.0.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.to_string() == other.to_string()
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(number) => number.fmt(f),
            Self::Real(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl Setting {
    const fn new(name: &'static str, meaning: &'static str, kind: Kind) -> Self {
        Self { name: Cow::Borrowed(name), meaning, kind, offer: None }
    }

    /// One of [`ALL`] in any letter case, a register as `reg115` or `config_register[115]`, or the
    /// bits of one that have no name, as `reg115_rest`.
    pub fn find(name: &str) -> Result<Self> {
        let lower = name.trim().to_ascii_lowercase();
        if let Some(setting) = ALL.iter().find(|it| it.name.eq_ignore_ascii_case(&lower)) {
            return Ok(setting.clone());
        }
        let in_brackets =
            || lower.strip_prefix(CONFIG_REGISTER)?.strip_prefix('[')?.strip_suffix(']');
        let is_number = |index: &&str| index.starts_with(|c: char| c.is_ascii_digit());
        match lower.strip_prefix("reg").filter(is_number).or_else(in_brackets) {
            Some(index) => match index.strip_suffix("_rest") {
                Some(index) => Self::rest_of(register_index(index)?).ok_or_else(|| {
                    Error::Invalid(format!("every bit of register {index} has a name"))
                }),
                None => Self::register(register_index(index)?),
            },
            None => Err(Error::UnknownName {
                name: name.into(),
                suggestion: closest(name, ALL.iter().map(Self::name)).map(String::from),
            }),
        }
    }

    /// A whole register, named `reg115` and so on.
    pub fn register(index: u8) -> Result<Self> {
        let kind = Kind::Register(Bits::whole(register_index(&index.to_string())?));
        Ok(Self { name: format!("reg{index}").into(), meaning: "a register", kind, offer: None })
    }

    /// [`ALL`] as a handshake narrows it, followed by what only the handshake has.
    pub(crate) fn all_with(handshake: &[Parameter]) -> Vec<Self> {
        let mut settings = ALL.to_vec();
        for offered in handshake.iter().filter_map(Self::offered) {
            match settings.iter_mut().find(|setting| setting.name == offered.name) {
                Some(setting) => *setting = offered,
                None => settings.push(offered),
            }
        }
        settings
    }

    /// The setting that an entry of the handshake stands for. `config_register` is none.
    pub(crate) fn offered(entry: &Parameter) -> Option<Self> {
        if entry.is_config_register() {
            return None;
        }
        let name = entry.full_name();
        let offer = Some(Arc::new(entry.clone()));
        Some(match ALL.iter().find(|known| known.name == name) {
            Some(known) => Self { offer, ..known.clone() },
            None => Self { name: name.into(), meaning: "", kind: Kind::Offered, offer },
        })
    }

    /// As the document spells it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it does, in a few words.
    pub fn meaning(&self) -> &str {
        match &self.offer {
            Some(offer) if !offer.description.is_empty() => &offer.description,
            _ => self.meaning,
        }
    }

    /// Its unit, if it has one.
    pub fn unit(&self) -> Option<&'static str> {
        match self.kind {
            Kind::Exposure => Some("s"),
            _ => self.is_temperature().then_some("counts"),
        }
    }

    /// The least and the greatest value. The exposure's depend on the sensor's timing.
    pub fn range(&self) -> Option<(f64, f64)> {
        let own = match self.kind {
            Kind::Field(field) => Some((field.min.into(), field.max.into())),
            Kind::Register(bits) => Some((0.0, bits.mask.into())),
            // A range in the handshake could mean gains or their indexes.
            Kind::Gain(..) => return None,
            _ => None,
        };
        self.offer.as_ref().and_then(|offer| offer.range).or(own)
    }

    /// The only values that it takes, each with its meaning if that needs saying.
    pub fn choices(&self) -> Vec<(String, &'static str)> {
        let offered = self.offer.as_ref().map_or(&[][..], |offer| &offer.possible_values);
        match self.kind {
            Kind::Field(field) => field_choices(field, offered),
            Kind::Gain(_, gains) if offered.is_empty() => {
                gains.iter().map(|gain| (gain.name.into(), "")).collect()
            }
            Kind::Gain(..) | Kind::Offered => offered.iter().map(|it| (it.clone(), "")).collect(),
            Kind::Exposure | Kind::Register(_) => Vec::new(),
        }
    }

    /// Whether it takes any text, as a parameter that a program has added to the daemon may.
    pub fn is_text(&self) -> bool {
        let says_so = self.offer.as_ref().is_some_and(|offer| offer.is_text);
        self.kind == Kind::Offered && says_so && !self.is_indexed()
    }

    /// Whether its value usually travels as a place in [`choices`](Self::choices).
    pub(crate) fn is_indexed(&self) -> bool {
        matches!(self.kind, Kind::Gain(..) | Kind::Offered) && !self.choices().is_empty()
    }

    /// The place of `value` in [`choices`](Self::choices).
    pub(crate) fn index_of(&self, value: &Value) -> Option<usize> {
        self.choices().iter().position(|(choice, _)| Value::from_text(choice).is_same(value))
    }

    /// False for a measurement, or if the handshake says so.
    pub fn is_writable(&self) -> bool {
        let is_reading = matches!(self.kind, Kind::Field(_)) && self.is_temperature();
        !is_reading && self.offer.as_ref().is_none_or(|offer| !offer.read_only)
    }

    /// Whether it may stand in a dump. No two such settings of [`ALL`] share a bit.
    pub fn is_restorable(&self) -> bool {
        self.kind != Kind::Exposure
            && !self.is_temperature()
            && self.is_writable()
            && NOT_DUMPED.iter().all(|other| other.name != self.name)
    }

    /// Where a register field is, as the document writes it: `116[9:8]`.
    pub fn location(&self) -> Option<String> {
        let Kind::Field(field) = self.kind else { return None };
        Some(field.parts.iter().map(Bits::to_string).collect::<Vec<_>>().join(", "))
    }

    pub(crate) fn gains(&self) -> Option<&'static [Gain]> {
        if let Kind::Gain(_, gains) = self.kind { Some(gains) } else { None }
    }

    /// The bits that its value is read from.
    fn bits(&self) -> Vec<Bits> {
        match self.kind {
            Kind::Gain(bits, _) | Kind::Register(bits) => vec![bits],
            Kind::Exposure => [EXPOSURE_COUNT.parts, &TIMING_BITS].concat(),
            Kind::Field(field) => field.parts.into(),
            Kind::Offered => Vec::new(),
        }
    }

    /// The registers that its value is read from.
    pub(crate) fn registers(&self) -> Vec<u8> {
        self.bits().iter().map(|bits| bits.register).collect()
    }

    /// Its value, once [`registers`](Self::registers) are known.
    pub(crate) fn read(&self, registers: &Snapshot) -> Value {
        match self.kind {
            Kind::Gain(bits, gains) => {
                let code = bits.read(registers);
                match gains.iter().find(|gain| gain.code == code) {
                    Some(gain) => Value::from_text(gain.name),
                    None => Value::Text(format!("unknown (register {bits} is {code})")),
                }
            }
            Kind::Exposure => match Timing::read(registers) {
                Some(timing) => Value::Real(timing.seconds(EXPOSURE_COUNT.read(registers))),
                None => Value::Text("unknown (register 118 names no bit mode)".into()),
            },
            Kind::Field(field) => Value::Integer(field.read(registers).into()),
            Kind::Register(bits) => {
                Value::Integer((registers.get(bits.register).unwrap_or(0) & bits.mask).into())
            }
            Kind::Offered => self.decode(self.offer.as_ref().map_or("", |it| &it.current_value)),
        }
    }

    /// The value that `text` stands for on the wire.
    pub(crate) fn decode(&self, text: &str) -> Value {
        if self.is_text() {
            return Value::Text(text.into());
        }
        let choices = self.choices();
        let chosen = text.parse().ok().and_then(|index: usize| choices.get(index));
        Value::from_text(chosen.map_or(text, |(choice, _)| choice))
    }
}

/// Those of the `offered` values that the field can hold, or if there are none its own choices.
fn field_choices(field: Field, offered: &[String]) -> Vec<(String, &'static str)> {
    let held = |text: &String| {
        let value = parse_integer(text).ok()?.try_into().ok()?;
        match field.choices {
            [] => (field.min..=field.max).contains(&value).then_some((value, "")),
            own => own.iter().copied().find(|it| it.0 == value),
        }
    };
    let narrowed: Vec<_> = offered.iter().filter_map(held).collect();
    let choices = if narrowed.is_empty() { field.choices } else { &narrowed };
    choices.iter().map(|&(value, meaning)| (value.to_string(), meaning)).collect()
}

/// The names of the settings that live in a register.
pub fn names_in(register: u8) -> Vec<&'static str> {
    let here = ALL.iter().filter(|setting| setting.registers().contains(&register));
    here.map(Setting::name).collect()
}
