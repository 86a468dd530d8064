//! A checked value for a setting, and the writes that it comes to.

use std::fmt;
use std::ops::RangeInclusive;

use camcore::text::{parse_integer, parse_real};

use super::exposure::{TIMING_BITS, Timing, parse_exposure};
use super::table::{EXPOSURE_COUNT, EXTERNAL_TIMING, tuning};
use super::{Bits, Kind, REGISTER_COUNT, Setting, Snapshot, Value, Write};
use crate::wire::MAX_VALUE;
use crate::{Error, Result};

/// A setting with a value that it takes. It displays as `NAME=VALUE`.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    setting: Setting,
    value: Value,
    pub(crate) is_alone: bool,
}

impl Assignment {
    /// Checks a value as users type it: a gain such as `2` or `1/3`, a time such as `20ms` or
    /// `1/50`, or a whole number in decimal or hex.
    pub fn new(setting: &Setting, value: impl ToString) -> Result<Self> {
        let name = setting.name();
        let typed = value.to_string();
        if !setting.is_writable() {
            return Err(Error::Invalid(format!("{name} is read-only on this camera")));
        }
        let named = |error| Error::Invalid(format!("{name}: {error}"));
        let choices = setting.choices();
        let value = match setting.kind {
            Kind::Exposure => Value::Real(parse_exposure(&typed).map_err(named)?),
            Kind::Register(bits) => match register_value(&typed)? {
                number if number & !bits.mask == 0 => Value::Integer(number.into()),
                _ => Err(Error::Invalid(format!("{name} has only the bits {bits}, not {typed}")))?,
            },
            Kind::Field(field) if choices.is_empty() => {
                Value::Integer(bounded(name, &typed, field.min..=field.max)?.into())
            }
            Kind::Offered if setting.is_text() => text(name, &typed)?,
            Kind::Offered if choices.is_empty() => match parse_integer(&typed) {
                Ok(number) => Value::Integer(number),
                Err(_) => Value::from_text(&parse_real(&typed).map_err(named)?.to_string()),
            },
            _ => Value::from_text(choose(setting, &choices, &typed)?),
        };
        if let (Some((min, max)), Ok(number)) = (setting.range(), parse_real(&value.to_string()))
            && !(min..=max).contains(&number)
        {
            return Err(Error::Invalid(format!("{name} must be {min} to {max}, not {value}")));
        }
        Ok(Self { setting: setting.clone(), value, is_alone: false })
    }

    /// The handshake's default for each writable setting that has one.
    pub(crate) fn defaults(settings: &[Setting]) -> Result<Vec<Self>> {
        let default = |setting: &Setting| {
            let offer = setting.offer.as_ref()?;
            (!offer.read_only && !offer.default_value.is_empty())
                .then(|| Self::new(setting, &offer.default_value))
        };
        settings.iter().filter_map(default).collect()
    }

    /// Makes an analog gain leave the ADC's range, the offsets and the rest of its register as they
    /// are, as restoring a dump must.
    #[must_use]
    pub fn alone(self) -> Self {
        Self { is_alone: true, ..self }
    }

    /// What it sets.
    pub fn setting(&self) -> &Setting {
        &self.setting
    }

    /// The value asked for. An exposure is rounded when it is set.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The value as its setting's choices spell it, which may be `1.0` for 1.
    #[cfg(feature = "daemon")]
    pub(crate) fn spelled(&self) -> String {
        match self.setting.index_of(&self.value) {
            Some(index) => self.setting.choices().swap_remove(index).0,
            None => self.value.to_string(),
        }
    }

    /// The value as it travels: an index for a gain or for a choice from the handshake.
    pub(crate) fn encoded(&self) -> String {
        match self.setting.index_of(&self.value) {
            Some(index) if self.setting.is_indexed() => index.to_string(),
            _ => self.value.to_string(),
        }
    }

    /// As it travels to apertus's daemon, which indexes fixed arrays of gains whatever its
    /// handshake lists.
    pub(crate) fn encoded_for_apertus(&self) -> String {
        let mut setting = self.setting.clone();
        setting.offer = None;
        Self { setting, ..self.clone() }.encoded()
    }

    /// The registers that [`writes`](Self::writes) needs to know.
    pub(crate) fn inputs(&self) -> Vec<u8> {
        let inputs = if self.setting.kind == Kind::Exposure { &TIMING_BITS[..] } else { &[] };
        inputs.iter().map(|bits| bits.register).collect()
    }

    /// The registers that it writes.
    pub(crate) fn outputs(&self) -> Vec<u8> {
        let writes = match self.setting.kind {
            Kind::Exposure => exposure_writes(0),
            _ => self.writes(&Snapshot::default()).unwrap_or_default(),
        };
        writes.iter().map(|write| write.bits.register).collect()
    }

    /// The writes, in order. A gain's own register comes first.
    pub(crate) fn writes(&self, registers: &Snapshot) -> Result<Vec<Write>> {
        let whole = |(register, value)| Bits::whole(register).write(value);
        Ok(match (self.setting.kind, &self.value) {
            (Kind::Gain(bits, gains), value) => {
                let gain = gains.iter().find(|gain| Value::from_text(gain.name) == *value);
                let unknown = || Error::Invalid(format!("no register value is known for {self}"));
                let gain = gain.ok_or_else(unknown)?;
                if self.is_alone {
                    return Ok(vec![bits.write(gain.code)]);
                }
                let tuning = gain.adc_range.into_iter().flat_map(tuning);
                std::iter::once((bits.register, gain.code)).chain(tuning).map(whole).collect()
            }
            (Kind::Exposure, &Value::Real(seconds)) => {
                let why =
                    "register 118 names no bit mode, so seconds have no meaning: set Exp_time";
                let timing = Timing::read(registers).ok_or_else(|| Error::Invalid(why.into()))?;
                exposure_writes(timing.count(seconds)?)
            }
            (Kind::Field(field), &Value::Integer(number)) => field.writes(number as u32),
            (Kind::Register(bits), &Value::Integer(number)) => {
                vec![Write { bits, value: number as u16 }]
            }
            _ => Vec::new(),
        })
    }

    /// Puts gains first, so that a field given with one overrides its tuning, and the exposure
    /// after the timing that it depends on. What only the handshake knows comes last, since it may
    /// write any register. Refuses assignments that would undo each other. Returns the registers as
    /// all of them leave them.
    pub(crate) fn arrange(all: &mut [Self], registers: &Snapshot) -> Result<Snapshot> {
        all.sort_by_key(|it| match it.setting.kind {
            Kind::Gain(..) => 0,
            Kind::Exposure => 2,
            Kind::Offered => 3,
            _ => 1,
        });
        let mut registers = registers.clone();
        let mut done: Vec<(&Self, Value)> = Vec::new();
        for next in &*all {
            for write in next.writes(&registers)? {
                let old = registers.get(write.bits.register).unwrap_or(0);
                registers.put(write.bits.register, write.onto(old));
            }
            let is_undone = |(it, value): &&(&Self, Value)| match it.setting.kind {
                Kind::Offered => it.setting == next.setting && it.value != next.value,
                _ => it.setting.read(&registers) != *value,
            };
            if let Some((earlier, _)) = done.iter().find(is_undone) {
                return Err(Error::Invalid(format!("{earlier} and {next} contradict each other")));
            }
            done.push((next, next.setting.read(&registers)));
        }
        Ok(registers)
    }
}

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.setting.name(), self.value)
    }
}

fn exposure_writes(count: u32) -> Vec<Write> {
    [EXTERNAL_TIMING.writes(0), EXPOSURE_COUNT.writes(count)].concat()
}

fn text(name: &str, typed: &str) -> Result<Value> {
    if typed.len() > MAX_VALUE {
        return Err(Error::Invalid(format!("{name} takes at most {MAX_VALUE} bytes")));
    }
    if typed.contains(char::is_control) {
        return Err(Error::Invalid(format!("{name} takes no control characters")));
    }
    Ok(Value::Text(typed.into()))
}

/// The choice that `typed` spells, or equals as a number.
fn choose<'a>(setting: &Setting, choices: &'a [(String, &str)], typed: &str) -> Result<&'a str> {
    let number = parse_integer(typed).map(|whole| whole as f64).or_else(|_| parse_real(typed));
    let is_meant = |choice: &&str| {
        choice.eq_ignore_ascii_case(typed.trim_matches(' '))
            || (number.is_ok() && parse_real(choice) == number)
    };
    let all = || choices.iter().map(|(choice, _)| choice.as_str());
    all().find(is_meant).ok_or_else(|| {
        let name = setting.name();
        let all = all().collect::<Vec<_>>().join(", ");
        let comma = if typed.contains(',') { ", which has a comma" } else { "" };
        Error::Invalid(format!("{name} must be one of {all}, not {typed:?}{comma}"))
    })
}

/// A whole number in `range`, in decimal or hex. `what` names it in the refusal.
pub(crate) fn bounded<T>(what: &str, typed: &str, range: RangeInclusive<T>) -> Result<T>
where
    T: TryFrom<i64> + PartialOrd + fmt::Display,
{
    let refusal = |why: String| {
        Error::Invalid(format!("{what} must be {} to {}{why}", range.start(), range.end()))
    };
    match parse_integer(typed) {
        Ok(number) => (T::try_from(number).ok().filter(|number| range.contains(number)))
            .ok_or_else(|| refusal(format!(", not {number}"))),
        Err(_) if typed.is_empty() => Err(refusal(", and is missing".into())),
        Err(error) => Err(refusal(format!(": {error}"))),
    }
}

/// A register's index as users type it, in decimal or hex.
pub fn register_index(typed: &str) -> Result<u8> {
    bounded("a register's index", typed, 0..=REGISTER_COUNT - 1)
}

pub(crate) fn register_value(typed: &str) -> Result<u16> {
    bounded("a register's value", typed, 0..=u16::MAX)
}
