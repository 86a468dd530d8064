//! Names and values as users type them, checked before anything is sent.

use std::fmt;

use camcore::text;

use super::spec::CLOCKS;
use super::{Access, ConversionGain, Kind, LENS, Layout, Spec, find};
use crate::error::excerpt;
use crate::{CLOCK, Error, Result};

const FREQUENCY_UNITS: [(&str, f64); 2] = [("Hz", 1.0), ("kHz", 1e3)];

/// What a setting holds.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// The camera's own number.
    Integer(i32),
    /// Text, without spaces at its end.
    Text(String),
}

impl Value {
    /// The number, if it is one.
    pub fn as_integer(&self) -> Option<i32> {
        match self {
            Self::Integer(number) => Some(*number),
            Self::Text(_) => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// One value that a query can read without side effects. It displays as `TR` or `CABL2[1]`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reference {
    spec: &'static Spec,
    pub(crate) lens: Option<i32>,
}

impl Reference {
    pub(crate) const fn to(spec: &'static Spec) -> Self {
        Self { spec, lens: None }
    }

    pub(crate) fn for_lens(self, lens: i32) -> Self {
        Self { lens: Some(lens), ..self }
    }

    /// The values of a command: one, one for each lens, or none for an action, table or listing.
    pub fn all_of(spec: &'static Spec) -> Vec<Self> {
        let whole = Self::to(spec);
        match (spec.access, spec.kind, spec.layout) {
            (Access::Action | Access::Table, ..) | (_, Kind::Listing, _) => Vec::new(),
            (.., Some(Layout::Lenses)) => {
                LENS.spec().choices.iter().map(|&(lens, _)| whole.for_lens(lens)).collect()
            }
            _ => vec![whole],
        }
    }

    /// What `name` stands for: a code or readable name, with `[0]` to `[2]` for one lens alone.
    pub fn resolve(name: &str) -> Result<Vec<Self>> {
        let indexed = name.strip_suffix(']').and_then(|name| name.split_once('['));
        let spec = find(indexed.map_or(name, |(name, _)| name))?;
        let mut references = Self::all_of(spec);
        if references.is_empty() {
            return Err(not_a_setting(spec));
        }
        if let Some((_, lens)) = indexed {
            references.retain(|it| it.lens.is_some_and(|it| lens.trim().parse() == Ok(it)));
        }
        if references.is_empty() {
            let why = "only a lens's values take an index, from 0 to 2";
            return Err(Error::Invalid(format!("there is no {}: {why}", excerpt(name))));
        }
        Ok(references)
    }

    /// Whether `typed` gives this period as a frequency, as `10kHz` does a line rate. The higher
    /// the frequency, the lower the camera's number.
    pub fn is_given_as_frequency(&self, typed: &str) -> bool {
        self.spec.is_period && split_frequency(typed).is_some()
    }

    /// Its row of the table.
    pub const fn spec(&self) -> &'static Spec {
        self.spec
    }
}

fn not_a_setting(spec: &Spec) -> Error {
    let procedure = spec.procedure.unwrap_or("table read` or `table write");
    Error::Invalid(format!("{} is not a plain setting: use `{procedure}`", spec.code))
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.spec.code)?;
        self.lens.map_or(Ok(()), |lens| write!(f, "[{lens}]"))
    }
}

/// A value for a setting that has passed every check that needs no camera.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    reference: Reference,
    value: Value,
}

impl Assignment {
    /// Checks `value` against the table, and against what the protocol can carry.
    pub fn new(reference: Reference, value: Value) -> Result<Self> {
        let spec = writable(reference)?;
        let takes = |what: &str, shown: String| {
            Err(Error::Invalid(format!("{reference} takes {what}, not {shown}")))
        };
        match (spec.kind, value) {
            (Kind::Integer, Value::Integer(number)) if spec.allows(number) => {
                Ok(Self::unchecked(reference, number))
            }
            (Kind::Text, Value::Text(text)) if text.contains(|c| !matches!(c, ' '..='~')) => {
                takes("printable ASCII with no line end", format!("{:?}", excerpt(&text)))
            }
            (Kind::Text, Value::Text(text)) if text.len() > spec.max as usize => {
                takes(&spec.values(), text.len().to_string())
            }
            // A reply's own spaces cannot be distinguished from padding.
            (Kind::Text, Value::Text(text)) => {
                Ok(Self { reference, value: Value::Text(text.trim_end().into()) })
            }
            (Kind::Name, value) if ConversionGain::switches_for(&value).is_some() => {
                Ok(Self { reference, value })
            }
            (_, value) => takes(&spec.values(), excerpt(&value.to_string())),
        }
    }

    /// Reads a user's text: the camera's number, a choice's name, or for clocks a time with a unit.
    /// A line rate may also be in `Hz` or `kHz`.
    ///
    /// A lens's value is `CABL2[1]` and `-2`, or as on the wire `CABL2` and `1,-2`.
    pub fn parse(name: &str, value: &str) -> Result<Self> {
        let reference = match (&Reference::resolve(name)?[..], value.split_once(',')) {
            (&[reference], _) => reference,
            (_, Some((lens, value))) => return Self::parse(&format!("{name}[{lens}]"), value),
            _ => {
                let why = format!("each lens has its own {name}: name one, from {name}[0] to [2]");
                return Err(Error::Invalid(why));
            }
        };
        match writable(reference)?.kind {
            Kind::Integer => Self::new(reference, Value::Integer(number(reference, value)?)),
            Kind::Name => {
                Self::new(reference, Value::Text(value.parse::<ConversionGain>()?.to_string()))
            }
            _ => Self::new(reference, Value::Text(value.into())),
        }
    }

    /// The assignments without repeats. Two values for one setting are refused.
    pub(crate) fn distinct(assignments: &[Self]) -> Result<Vec<Self>> {
        let mut distinct: Vec<Self> = Vec::new();
        for next in assignments {
            if let Some(earlier) = distinct.iter().find(|earlier| earlier.contradicts(next)) {
                return Err(Error::Invalid(format!("{earlier} and {next} exclude each other")));
            }
            if !distinct.contains(next) {
                distinct.push(next.clone());
            }
        }
        Ok(distinct)
    }

    fn contradicts(&self, other: &Self) -> bool {
        let others = other.writes();
        let differs =
            |own: &Self| others.iter().any(|it| it.reference == own.reference && it != own);
        self.writes().iter().any(differs)
    }

    /// The writes that carry it out: itself, or for a conversion gain one for each switch.
    ///
    /// `SCFA` comes first. Once it is on, every combination on the way is a listed one.
    pub(crate) fn writes(&self) -> Vec<Self> {
        match self.reference.spec.switches().zip(ConversionGain::switches_for(&self.value)) {
            Some((switches, states)) => std::iter::zip(switches, states)
                .map(|(switch, state)| Self::unchecked(Reference::to(switch), state))
                .collect(),
            None => vec![self.clone()],
        }
    }

    pub(crate) fn unchecked(reference: Reference, number: i32) -> Self {
        Self { reference, value: Value::Integer(number) }
    }

    /// What is assigned to.
    pub fn reference(&self) -> Reference {
        self.reference
    }

    /// What is assigned.
    pub fn value(&self) -> &Value {
        &self.value
    }
}

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.reference, self.value)
    }
}

fn writable(reference: Reference) -> Result<&'static Spec> {
    match reference.spec {
        spec if spec.procedure.is_some() => Err(not_a_setting(spec)),
        spec if spec.access == Access::ReadWrite => Ok(spec),
        _ => Err(Error::Invalid(format!("{reference} can only be read"))),
    }
}

fn number(reference: Reference, typed: &str) -> Result<i32> {
    let spec = reference.spec;
    if let Some(number) = spec.choice(typed) {
        return Ok(number);
    }
    if let Some((digits, unit)) = split_frequency(typed).filter(|_| spec.is_period) {
        return clocks_of_period(reference, typed, digits, unit);
    }
    let refusal =
        |shown: String| Error::Invalid(format!("{reference} takes {}, not {shown}", spec.values()));
    let bad = |why: text::BadValue| Error::Invalid(format!("{reference}: {why}"));
    let is_time = spec.unit == Some(CLOCKS) && typed.trim_end().ends_with(char::is_alphabetic);
    let seconds = text::parse_seconds(typed).ok().filter(|_| is_time);
    match (text::parse_integer(typed), seconds) {
        (Ok(number), _) => number.try_into().map_err(|_| refusal(number.to_string())),
        (_, Some(seconds)) => {
            let clocks = (seconds / CLOCK).round();
            let allowed = Some(clocks as i32).filter(|&clocks| spec.allows(clocks));
            allowed.ok_or_else(|| refusal(format!("{typed}, which is {clocks}")))
        }
        (Err(why), _) if typed.contains(',') => Err(bad(why)),
        _ if spec.unit == Some(CLOCKS) => {
            let rate = if spec.is_period { ", or a rate, as in 10kHz" } else { "" };
            let shown = excerpt(typed);
            Err(refusal(format!("{shown:?}; or a time with its unit, as in 20.4us{rate}")))
        }
        _ => {
            let near = text::closest(typed, spec.choices.iter().map(|&(_, name)| name));
            let hint = near.map(|near| format!("; did you mean {near}?")).unwrap_or_default();
            Err(refusal(format!("{:?}{hint}", excerpt(typed))))
        }
    }
}

/// The text before a unit of frequency, and that unit in hertz.
fn split_frequency(typed: &str) -> Option<(&str, f64)> {
    let typed = typed.trim();
    let (digits, unit) = typed.split_at(typed.trim_end_matches(char::is_alphabetic).len());
    let (_, hertz) = FREQUENCY_UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit))?;
    Some((digits.trim_end(), *hertz))
}

/// The period of a frequency, to the nearest clock.
fn clocks_of_period(reference: Reference, typed: &str, digits: &str, unit: f64) -> Result<i32> {
    let spec = reference.spec;
    let number =
        text::parse_real(digits).map_err(|why| Error::Invalid(format!("{reference}: {why}")))?;
    let clocks = (1.0 / (number * unit * CLOCK)).round() as i32;
    if spec.allows(clocks) {
        return Ok(clocks);
    }
    let hertz = |clocks: i32| 1.0 / (f64::from(clocks) * CLOCK);
    let lowest = hertz(spec.max).ceil();
    let highest = hertz(spec.min).floor();
    Err(Error::Invalid(format!(
        "{reference} takes {}, which is {lowest} to {highest} Hz, not {}",
        spec.values(),
        excerpt(typed)
    )))
}
