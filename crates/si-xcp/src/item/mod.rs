//! One record of a camera's files, and its value in the user's terms.

mod comment;
mod decimal;
mod gauge;
mod menu;
mod parse;
mod pressure;
mod unit;

use std::fmt;
use std::net::Ipv4Addr;
use std::ops::Range;

use camcore::text::parse_integer;

pub(crate) use self::gauge::mark_dead_gauges;
pub(crate) use self::menu::switch_state;
pub use self::menu::{Choice, Flag};
pub use self::unit::UnitType;
use crate::names::{self, key};

/// Tags that the reader does not know, each with its text.
pub type Extra = Vec<(String, String)>;

/// A setting, a status item or a command, as the camera describes it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Item {
    /// The display name.
    pub name: String,
    /// The display name of its list.
    pub list: String,
    /// The command that sets it.
    pub post_name: Option<String>,
    /// A status item's number in the quick form.
    pub index: Option<u32>,
    /// The value as the camera wrote it.
    pub raw: String,
    /// What the value stands for.
    pub unit: UnitType,
    /// A factor on the unit.
    pub step: Option<f64>,
    /// The lowest raw value.
    pub min: Option<i64>,
    /// The highest raw value, or the length of a menu.
    pub max: Option<i64>,
    /// The camera's own word for the unit of a [`UnitType::Custom`].
    pub units: Option<String>,
    /// The entries of a menu.
    pub menu: Vec<Choice>,
    /// In an image header, the text of the menu's chosen entry.
    pub selection: Option<String>,
    /// The named bits of a bit field.
    pub flags: Vec<Flag>,
    /// Whether it has a post name, and neither its list nor its file is read-only.
    pub is_writable: bool,
    /// Unknown tags.
    pub extra: Extra,
    /// Stands in for the post name of a status item, as in `STATUS 118`.
    pub(crate) position: Option<String>,
    /// Whether another item has the same display name.
    pub(crate) is_namesake: bool,
    pub(crate) is_volatile: bool,
    pub(crate) is_dead_gauge: bool,
    /// Whether a bit field has more names than its mask has bits.
    pub(crate) has_spare_names: bool,
    /// Where its `<value>` stands in the file's text.
    pub(crate) span: Range<usize>,
}

/// Whose numbers a value is in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// Seconds, °C, volts, amperes, Torr, per cent or metres, and menus by their text.
    Physical,
    /// The camera's own.
    Raw,
}

/// A value. It displays as [`Item::with_value`] takes it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A count, or a menu's entry that has no text of its own.
    Integer(i64),
    /// A quantity in the unit that [`Item::symbol`] names.
    Real(f64),
    /// A menu's entry.
    Choice(String),
    /// The bits that are set, by name or as `bit 7`.
    Flags(Vec<String>),
    /// An IP address.
    Address(Ipv4Addr),
    /// Text, or what should have been a number and is not.
    Text(String),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(number) => number.fmt(f),
            Self::Real(number) => number.fmt(f),
            Self::Choice(text) | Self::Text(text) => text.fmt(f),
            Self::Flags(names) if names.is_empty() => menu::NO_FLAGS.fmt(f),
            Self::Flags(names) => names.join(",").fmt(f),
            Self::Address(address) => address.fmt(f),
        }
    }
}

impl Item {
    pub(crate) fn blank() -> Self {
        Self {
            name: String::new(),
            list: String::new(),
            post_name: None,
            index: None,
            raw: String::new(),
            unit: UnitType::Unstated,
            step: None,
            min: None,
            max: None,
            units: None,
            menu: Vec::new(),
            selection: None,
            flags: Vec::new(),
            is_writable: false,
            extra: Vec::new(),
            position: None,
            is_namesake: false,
            is_volatile: false,
            is_dead_gauge: false,
            has_spare_names: false,
            span: 0..0,
        }
    }

    /// The other name that it answers to: its post name, or such as `STATUS 118`. Items that share
    /// an index are `STATUS 118.1` and `STATUS 118.2`.
    pub fn alias(&self) -> Option<&str> {
        self.post_name.as_deref().or(self.position.as_deref())
    }

    /// The display name, or the alias where that would not distinguish it from another item.
    pub fn label(&self) -> &str {
        self.alias().filter(|_| self.is_namesake || self.name.is_empty()).unwrap_or(&self.name)
    }

    /// What a reserved display name means.
    pub fn meaning(&self) -> Option<&'static str> {
        names::reserved(&key(&self.name)).map(|entry| entry.meaning)
    }

    /// The unit of [`value`](Self::value), such as `°C`.
    pub fn symbol(&self) -> Option<&str> {
        self.unit.symbol().or(self.units.as_deref())
    }

    /// The value in the user's terms. That of a [dead gauge](Self::dead_gauge) is NaN.
    pub fn value(&self) -> Value {
        if self.is_dead_gauge {
            return Value::Real(f64::NAN);
        }
        let Some(number) = self.number() else {
            return match self.value_in(Scale::Raw) {
                Value::Real(raw) => Value::Real(self.unit.physical(raw, self.step).unwrap_or(raw)),
                text => text,
            };
        };
        match self.unit {
            UnitType::Menu | UnitType::SparseMenu => self.entry(number),
            UnitType::BitField => Value::Flags(self.set_flags(number)),
            UnitType::IpAddress => u32::try_from(number)
                .map_or(Value::Integer(number), |address| Value::Address(address.into())),
            unit => {
                unit.physical(number as f64, self.step).map_or(Value::Integer(number), Value::Real)
            }
        }
    }

    /// The value in either scale.
    pub fn value_in(&self, scale: Scale) -> Value {
        let real = self.raw.parse().ok().filter(|real: &f64| real.is_finite());
        match (scale, parse_integer(&self.raw), real) {
            (Scale::Physical, ..) => self.value(),
            _ if self.is_dead_gauge => self.value(),
            _ if self.unit == UnitType::Text => Value::Text(self.raw.clone()),
            (_, Ok(number), _) => Value::Integer(number),
            (_, _, Some(real)) => Value::Real(real),
            _ => Value::Text(self.raw.clone()),
        }
    }

    /// The lowest and highest value of an item that is a number.
    pub fn range(&self, scale: Scale) -> (Option<f64>, Option<f64>) {
        let convert = |raw: i64| match scale {
            Scale::Physical => self.unit.physical(raw as f64, self.step).unwrap_or(raw as f64),
            Scale::Raw => raw as f64,
        };
        match (self.unit, scale) {
            (UnitType::Menu | UnitType::SparseMenu | UnitType::Text, _)
            | (UnitType::IpAddress | UnitType::BitField, Scale::Physical) => (None, None),
            _ => (self.min.map(convert), self.max.map(convert)),
        }
    }

    /// Whether it belongs in a dump: writable, and neither a measurement nor part of the link.
    pub fn is_restorable(&self) -> bool {
        let is_link = self.unit == UnitType::IpAddress
            || self.mentions(&["baud", "uart", "dhcp", "ip", "mac", "tcp", "udp", "http"]);
        self.is_writable && !self.is_volatile && !is_link
    }

    /// Whether it steers the cooling.
    pub fn is_cooling(&self) -> bool {
        self.unit == UnitType::Temperature
            || self.mentions(&["cooler", "cooling", "setpoint", "tec", "cryo", "heater"])
    }

    fn mentions(&self, words: &[&str]) -> bool {
        key(&self.name).split(|c: char| !c.is_alphanumeric()).any(|word| words.contains(&word))
    }

    /// The raw value as a whole number, whether its 32 bits were printed with or without a sign.
    pub(crate) fn number(&self) -> Option<i64> {
        let number = parse_integer(&self.raw).ok().filter(|_| self.unit != UnitType::Text)?;
        let is_negative = self.max.is_none_or(|max| number > max)
            && (self.unit != UnitType::Distance || self.min.is_some_and(|min| min < 0));
        Some(match (self.unit, u32::try_from(number), i32::try_from(number)) {
            (unit, Ok(bits), _) if unit.is_signed() && is_negative => bits.cast_signed().into(),
            (UnitType::IpAddress | UnitType::BitField, _, Ok(bits)) => bits.cast_unsigned().into(),
            _ => number,
        })
    }

    /// The value, if the unit type makes it a physical quantity.
    pub(crate) fn quantity(&self) -> Option<f64> {
        match self.value() {
            Value::Real(quantity) if self.unit.symbol().is_some() => Some(quantity),
            _ => None,
        }
    }
}
