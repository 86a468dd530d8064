//! Values as camctl shows them, whichever camera they come from.

use std::collections::HashSet;
use std::fmt;

use serde::Serialize;

/// In JSON, a real that is not finite becomes `null`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Value {
    Flag(bool),
    Integer(i64),
    Real(f64),
    Text(String),
}

impl Value {
    /// Whether both would be set by the same text, as `2` and `2.0` are.
    pub fn same_as(&self, other: &Self) -> bool {
        self == other || self.to_string() == other.to_string()
    }
}

/// The bare value, as `set` takes it.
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

macro_rules! value_from {
    ($variant:ident: $($type:ty),*) => {
        $(impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        })*
    };
}

value_from!(Flag: bool);
value_from!(Integer: u8, u16, u32, i16, i32, i64);
value_from!(Real: f64);
value_from!(Text: &str, String);

/// Named values in order. In JSON, an object.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Record(pub Vec<(String, Value)>);

impl Record {
    pub fn push(&mut self, name: impl Into<String>, value: impl Into<Value>) {
        self.0.push((name.into(), value.into()));
    }

    /// Drops the earlier values of a name that stands more than once.
    pub fn keep_last_of_each(&mut self) {
        let mut seen = HashSet::new();
        self.0.reverse();
        self.0.retain(|(name, _)| seen.insert(name.clone()));
        self.0.reverse();
    }

    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.push(name, value);
        self
    }
}

impl Serialize for Record {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // A JSON object has each name once.
        let mut distinct = self.clone();
        distinct.keep_last_of_each();
        serializer.collect_map(distinct.0)
    }
}
