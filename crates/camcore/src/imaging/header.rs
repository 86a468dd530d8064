//! What a camera says about a frame, under FITS keywords.

use std::fmt;

/// A FITS keyword with its comment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Keyword {
    /// At most eight capitals, digits, `-` and `_`.
    pub name: &'static str,
    /// What it means, in ASCII.
    pub comment: &'static str,
}

impl Keyword {
    /// The keyword of this name.
    pub const fn new(name: &'static str, comment: &'static str) -> Self {
        Self { name, comment }
    }
}

/// A value in a header. It displays bare.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(untagged))]
pub enum Value {
    /// True or false.
    Flag(bool),
    /// A whole number.
    Integer(i64),
    /// A real number.
    Real(f64),
    /// Text.
    Text(String),
}

impl Value {
    /// The number, if it is one.
    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Self::Integer(number) => Some(number as f64),
            Self::Real(number) => Some(number),
            _ => None,
        }
    }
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

/// What one of the camera's own values means, such as `-80.15 deg C` for its 1930. A file has little
/// room beside a value, so this comes in two lengths. The default says nothing.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comment {
    /// What a reader must know. A FITS file holds all of it.
    pub brief: String,
    /// What stands in its place where there is room.
    pub full: String,
}

impl Comment {
    /// A comment in its two lengths.
    pub fn new(brief: impl Into<String>, full: impl Into<String>) -> Self {
        Self { brief: brief.into(), full: full.into() }
    }
}

/// Values under keywords, and others under the camera's own names, each in order.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Header {
    cards: Vec<(Keyword, Value)>,
    unlisted: Vec<(String, Value)>,
    /// One for each of `unlisted`.
    comments: Vec<Comment>,
}

impl Header {
    /// Sets a keyword's value, in place of any that it had.
    pub fn put(&mut self, keyword: Keyword, value: impl Into<Value>) {
        match self.cards.iter_mut().find(|(old, _)| old.name == keyword.name) {
            Some(card) => *card = (keyword, value.into()),
            None => self.cards.push((keyword, value.into())),
        }
    }

    /// Sets a keyword's value if that is known.
    pub fn put_known(&mut self, keyword: Keyword, value: Option<impl Into<Value>>) {
        if let Some(value) = value {
            self.put(keyword, value);
        }
    }

    /// Keeps a value that has no keyword, under the camera's own name for it.
    pub fn put_unlisted(&mut self, name: &str, value: impl Into<Value>) {
        self.put_commented(name, value, Comment::default());
    }

    /// As [`put_unlisted`](Self::put_unlisted), with what the value means.
    pub fn put_commented(&mut self, name: &str, value: impl Into<Value>, comment: Comment) {
        self.unlisted.push((name.into(), value.into()));
        self.comments.push(comment);
    }

    /// The value under the keyword of this name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.cards.iter().find(|(keyword, _)| keyword.name == name).map(|(_, value)| value)
    }

    /// The values that have a keyword.
    pub fn cards(&self) -> &[(Keyword, Value)] {
        &self.cards
    }

    /// The others.
    pub fn unlisted(&self) -> &[(String, Value)] {
        &self.unlisted
    }

    /// The [others](Self::unlisted), each with its comment.
    pub fn commented(&self) -> impl Iterator<Item = (&(String, Value), &Comment)> {
        self.unlisted.iter().zip(&self.comments)
    }
}
