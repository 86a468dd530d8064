//! Menus and bit fields: numbers that go by names.

use std::collections::HashMap;

use camcore::text::parse_integer;

use super::{Item, Scale, UnitType, Value};
use crate::names::key;

pub(super) const NO_FLAGS: &str = "none";

/// An entry of a menu.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Choice {
    /// The camera's number for it.
    pub number: i64,
    /// Its text, which may be empty.
    pub text: String,
}

/// A named bit.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flag {
    /// Its position, from 0.
    pub bit: u32,
    /// Its name.
    pub name: String,
}

impl Item {
    /// A menu's entries or a bit field's names, each as [`with_value`](Self::with_value) takes it.
    pub fn choices(&self, scale: Scale) -> Vec<String> {
        match scale {
            Scale::Raw => self.menu.iter().map(|choice| choice.number.to_string()).collect(),
            Scale::Physical if self.unit == UnitType::BitField => {
                self.flags.iter().map(|flag| self.flag_name(flag.bit)).collect()
            }
            Scale::Physical => {
                let texts = self.texts();
                self.menu.iter().map(|choice| spelled(choice, &texts).to_string()).collect()
            }
        }
    }

    /// How often each text stands in the menu.
    fn texts(&self) -> HashMap<String, usize> {
        let mut counts = HashMap::new();
        self.menu.iter().for_each(|choice| *counts.entry(key(&choice.text)).or_default() += 1);
        counts
    }

    pub(super) fn entry(&self, number: i64) -> Value {
        let unlisted = Choice { number, text: String::new() };
        let choice = self.menu.iter().find(|choice| choice.number == number).unwrap_or(&unlisted);
        self.selection.clone().map_or_else(|| spelled(choice, &self.texts()), Value::Choice)
    }

    /// The number of the entry that goes by `typed`, or that is written as `#number`.
    pub(crate) fn entry_number(&self, typed: &str) -> Option<i64> {
        let typed = key(typed);
        let number = typed.strip_prefix('#').and_then(|number| parse_integer(number).ok());
        let mut entries = self.menu.iter().zip(self.choices(Scale::Physical));
        let by_text = entries.find(|(_, text)| key(text) == typed).map(|it| it.0.number);
        by_text.or(number.filter(|&number| self.has_entry(number)))
    }

    pub(crate) fn has_entry(&self, number: i64) -> bool {
        self.menu.iter().any(|choice| choice.number == number)
    }

    fn flag_name(&self, bit: u32) -> String {
        let is_usable = |name: &&str| {
            let namesakes = self.flags.iter().filter(|flag| key(&flag.name) == key(name));
            namesakes.count() == 1
                && !["", NO_FLAGS].contains(&key(name).as_str())
                && parse_integer(name).is_err()
        };
        let name = self.flags.iter().find(|flag| flag.bit == bit).map(|flag| flag.name.as_str());
        name.filter(is_usable).map_or_else(|| format!("bit {bit}"), String::from)
    }

    pub(super) fn set_flags(&self, number: i64) -> Vec<String> {
        (0..63).filter(|bit| number >> bit & 1 == 1).map(|bit| self.flag_name(bit)).collect()
    }

    /// The number for a list of names, or the first name that is unknown.
    pub(super) fn flags_number<'a>(&self, typed: &'a str) -> Result<i64, &'a str> {
        if key(typed) == NO_FLAGS {
            return Ok(0);
        }
        typed.split(',').try_fold(0, |number, name| {
            let is_named = |bit: &u32| {
                key(&self.flag_name(*bit)) == key(name) || format!("bit {bit}") == key(name)
            };
            (0..63).find(is_named).map(|bit| number | 1 << bit).ok_or(name)
        })
    }
}

/// An entry goes by its text. If that is empty or shared it goes by its number, with a `#` where
/// that number is the text of another.
fn spelled(choice: &Choice, texts: &HashMap<String, usize>) -> Value {
    if !choice.text.is_empty() && texts.get(&key(&choice.text)) == Some(&1) {
        Value::Choice(choice.text.clone())
    } else if texts.contains_key(&choice.number.to_string()) {
        Value::Choice(format!("#{}", choice.number))
    } else {
        Value::Integer(choice.number)
    }
}
