//! Menus and bit fields: numbers that go by names.

use std::collections::HashMap;

use camcore::text::parse_integer;

use super::{Item, Scale, UnitType, Value};
use crate::names::{self, key};

pub(super) const NO_FLAGS: &str = "none";
const ON: [&str; 7] = ["on", "open", "opened", "enable", "enabled", "true", "yes"];
const OFF: [&str; 7] = ["off", "close", "closed", "disable", "disabled", "false", "no"];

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
        for choice in &self.menu {
            *counts.entry(key(&choice.text)).or_default() += 1;
        }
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
        let mask = || parse_integer(&typed).ok().filter(|_| self.is_mask());
        by_text.or(number.or_else(mask).filter(|&number| self.has_entry(number)))
    }

    /// A mask also takes any sum of its entries, though its menu lists them singly.
    pub(crate) fn has_entry(&self, number: i64) -> bool {
        let bits = self.menu.iter().fold(0, |bits, choice| bits | choice.number);
        self.menu.iter().any(|choice| choice.number == number)
            || (self.is_mask() && number > 0 && number & !bits == 0)
    }

    pub(super) fn is_mask(&self) -> bool {
        names::CCD_ENABLE_MASK.fits(self)
    }

    /// What the value counts. A menu's code need not be that: 144 may stand for the entry "16".
    pub(crate) fn count(&self) -> Option<i64> {
        let code = self.number()?;
        Some(
            self.entry_text(code)
                .filter(|_| !self.is_mask())
                .and_then(first_number)
                .unwrap_or(code),
        )
    }

    /// This setting with a [count](Self::count), such as a binning, as its value.
    pub(crate) fn with_count(&self, count: i64) -> crate::Result<Self> {
        if self.menu.is_empty() || self.is_mask() {
            return self.with_value(&count.to_string(), Scale::Raw);
        }
        let is_it = |choice: &&Choice| first_number(&choice.text).unwrap_or(choice.number) == count;
        match self.menu.iter().find(is_it) {
            Some(choice) => self.with_value(&choice.number.to_string(), Scale::Raw),
            None => self.with_value(&count.to_string(), Scale::Physical),
        }
    }

    /// Whether a flag is on: by its menu's entry, if that is a word such as "True".
    pub(crate) fn is_on(&self) -> Option<bool> {
        let code = self.number()?;
        Some(self.entry_text(code).and_then(switch_state).unwrap_or(code != 0))
    }

    /// This flag, switched on or off.
    pub(crate) fn switched(&self, is_on: bool) -> crate::Result<Self> {
        let named = self.menu.iter().find(|choice| switch_state(&choice.text) == Some(is_on));
        self.with_value(&named.map_or(is_on.into(), |it| it.number).to_string(), Scale::Raw)
    }

    /// The state of the bit of this name, if this is a bit field that has one.
    pub(crate) fn flag(&self, name: &str) -> Option<bool> {
        let flag = self.flags.iter().find(|flag| key(&flag.name) == key(name))?;
        Some(self.number()? >> flag.bit & 1 == 1)
    }

    pub(super) fn entry_text(&self, code: i64) -> Option<&str> {
        let listed = self.menu.iter().find(|choice| choice.number == code);
        self.selection.as_deref().or(listed.map(|choice| choice.text.as_str()))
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

/// The 18 in "18 with 24-bit transport".
fn first_number(text: &str) -> Option<i64> {
    text.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty())?.parse().ok()
}

/// Whether a word means on or off.
pub(crate) fn switch_state(word: &str) -> Option<bool> {
    let word = key(word);
    (ON.contains(&&*word) || OFF.contains(&&*word)).then(|| ON.contains(&&*word))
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
