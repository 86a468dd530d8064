//! The display names that mean the same on every camera, as typed accessors.
//!
//! They match in any letter case. [`Name::at`] fills a `%u`, and the port names of CCD 0 also find
//! their deprecated forms, such as `Port 1 ADC Offset`.
//!
//! ```
//! assert_eq!(si_xcp::names::ADC_OFFSET.at(0).at(3).to_string(), "CCD 0 Port 3 ADC Offset");
//! ```

mod table;

use std::fmt;
use std::marker::PhantomData;

pub use self::table::*;
use crate::{Item, Result, Scale, Value};

/// A reserved display name whose value is a `T`.
#[derive(Debug)]
pub struct Name<T> {
    pattern: &'static str,
    numbers: [Option<u32>; 2],
    value: PhantomData<fn() -> T>,
}

impl<T> Clone for Name<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Name<T> {}

impl<T> Name<T> {
    const fn new(pattern: &'static str) -> Self {
        Self { pattern, numbers: [None; 2], value: PhantomData }
    }

    /// Fills the next `%u`. One that is left open counts as 0.
    #[must_use]
    pub fn at(mut self, number: u32) -> Self {
        self.numbers[usize::from(self.numbers[0].is_some())] = Some(number);
        self
    }

    /// The first of `items` that has this name.
    pub fn find(self, items: &[Item]) -> Option<&Item> {
        let wanted = key(&self.to_string());
        let named = |wanted: &str| items.iter().find(|item| key(&item.name) == wanted);
        named(&wanted).or_else(|| named(&other_form(&wanted)?))
    }

    /// Whether `item` has this name, with any numbers.
    pub fn fits(self, item: &Item) -> bool {
        reserved(&key(&item.name)).is_some_and(|entry| entry.pattern == self.pattern)
    }
}

impl<T: Reading> Name<T> {
    /// Its value among `items`, if it is there and is a `T`.
    pub fn value(self, items: &[Item]) -> Option<T> {
        T::of(self.find(items)?)
    }
}

impl<T> fmt::Display for Name<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fill = |name: String, number: &Option<u32>| {
            name.replacen("%u", &number.unwrap_or(0).to_string(), 1)
        };
        f.write_str(&self.numbers.iter().fold(self.pattern.into(), fill))
    }
}

/// A type that an item's value can have: a physical `f64`, a count as `i64`, `bool`, `String`,
/// or a [`Value`] where the unit type differs between models. A menu is read by its entry.
pub trait Reading: Sized + ToString {
    /// The value of `item`, if it is of this type.
    fn of(item: &Item) -> Option<Self>;

    /// The value as [`Item::with_value`] takes it.
    fn to_text(&self) -> (String, Scale) {
        (self.to_string(), Scale::Physical)
    }

    /// `item` as it would be with this value.
    fn applied_to(&self, item: &Item) -> Result<Item> {
        let (text, scale) = self.to_text();
        item.with_value(&text, scale)
    }
}

impl Reading for f64 {
    fn of(item: &Item) -> Option<Self> {
        item.quantity()
    }
}

impl Reading for i64 {
    fn of(item: &Item) -> Option<Self> {
        item.count()
    }

    fn to_text(&self) -> (String, Scale) {
        (self.to_string(), Scale::Raw)
    }

    fn applied_to(&self, item: &Item) -> Result<Item> {
        item.with_count(*self)
    }
}

impl Reading for bool {
    fn of(item: &Item) -> Option<Self> {
        item.is_on()
    }

    fn to_text(&self) -> (String, Scale) {
        i64::from(*self).to_text()
    }

    fn applied_to(&self, item: &Item) -> Result<Item> {
        item.switched(*self)
    }
}

impl Reading for String {
    fn of(item: &Item) -> Option<Self> {
        Some(item.value().to_string())
    }
}

impl Reading for Value {
    fn of(item: &Item) -> Option<Self> {
        Some(item.value())
    }
}

/// A name in the form in which names are compared.
pub(crate) fn key(name: &str) -> String {
    let words = name.split([' ', '_', '\t', '\u{a0}']).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ").to_lowercase()
}

/// The deprecated form of a port's name, or the present form of a deprecated one.
pub(crate) fn other_form(key: &str) -> Option<String> {
    let other = key.strip_prefix("ccd 0 ").map_or_else(|| format!("ccd 0 {key}"), String::from);
    let ends = [" adc offset", " correlation bias", " gain correction"];
    (ends.iter().any(|end| key.ends_with(end))
        && (key.starts_with("port ") || other.starts_with("port ")))
    .then_some(other)
}

/// The table's entry for a [`key`].
pub(crate) fn reserved(key: &str) -> Option<&'static Entry> {
    let present = other_form(key).filter(|_| key.starts_with("port "));
    let words = present.as_deref().unwrap_or(key).split(' ');
    let words = words.map(|word| if word.parse::<u32>().is_ok() { "%u" } else { word });
    let pattern = words.collect::<Vec<_>>().join(" ");
    table::ALL.iter().find(|entry| entry.pattern.eq_ignore_ascii_case(&pattern))
}

pub(crate) struct Entry {
    pub pattern: &'static str,
    /// How the name of the file that usually has it begins. It only orders a search.
    pub home: &'static str,
    pub meaning: &'static str,
}
