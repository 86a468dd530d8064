//! A frame's metadata, in the form that both FITS and TIFF take.

use std::collections::HashSet;

use super::keywords::{self, Keyword, Rule};
use crate::base::record::Value;

/// Leaves a `HIERARCH` card room for any number.
const LONGEST_NAME: usize = 36;

/// A key longer than eight characters, or with a space, becomes a `HIERARCH` card.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Card {
    pub key: String,
    /// Finite, or printable ASCII.
    pub value: Value,
    pub comment: &'static str,
}

impl Card {
    pub fn is_commentary(&self) -> bool {
        matches!(self.key.as_str(), "COMMENT" | "HISTORY")
    }
}

#[derive(Debug, Clone, Default)]
pub struct Header {
    cards: Vec<Card>,
    unlisted: Vec<(String, Value)>,
}

impl Header {
    /// Sets a card. A real that is not finite counts as unknown, and is left out.
    pub fn put(&mut self, keyword: Keyword, value: impl Into<Value>) {
        if let Some(value) = storable(value.into()) {
            self.replace(Card { key: keyword.name.into(), value, comment: keyword.comment });
        }
    }

    /// Sets a card if its value is known.
    pub fn put_known(&mut self, keyword: Keyword, value: Option<impl Into<Value>>) {
        value.into_iter().for_each(|value| self.put(keyword, value));
    }

    /// Keeps a value under the camera's own name for it: as that keyword if it is a legal and free
    /// one, else as `HIERARCH CAM <name>`.
    pub fn put_unlisted(&mut self, name: &str, value: impl Into<Value>) {
        let value = value.into();
        let as_text = Value::Text(value.to_string());
        self.unlisted.push((name.to_ascii_uppercase(), storable(value).unwrap_or(as_text)));
    }

    fn replace(&mut self, card: Card) {
        match self.cards.iter_mut().find(|old| old.key == card.key && !card.is_commentary()) {
            Some(old) => *old = card,
            None => self.cards.push(card),
        }
    }

    /// These cards, then `later`'s, then the user's, each key once. `reserved` are keywords whose
    /// meaning an unlisted value must not take on, even where they are absent.
    pub(super) fn merge(mut self, later: Self, users: &[Card], reserved: &[Keyword]) -> Vec<Card> {
        later.cards.into_iter().chain(users.iter().cloned()).for_each(|card| self.replace(card));
        let mut taken: HashSet<String> = self.cards.iter().map(|card| card.key.clone()).collect();
        taken.extend(reserved.iter().map(|keyword| keyword.name.into()));
        for (name, value) in later.unlisted {
            let short = (keywords::rule(&name) == Rule::Free).then(|| name.clone());
            let long = long_key(&name);
            let numbered = (taken.len()..).map(|number| format!("{long} {number}"));
            let mut candidates = short.into_iter().chain([long.clone()]).chain(numbered);
            if let Some(key) = candidates.find(|key| taken.insert(key.clone())) {
                self.cards.push(Card { key, value, comment: "" });
            }
        }
        self.cards
    }
}

fn long_key(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c));
    let mut name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    name.truncate(LONGEST_NAME);
    format!("CAM {}", if name.is_empty() { "UNNAMED" } else { name.trim_end() })
}

/// FITS holds only printable ASCII, so other characters are spelled out.
fn storable(value: Value) -> Option<Value> {
    match value {
        Value::Real(number) if !number.is_finite() => None,
        Value::Text(text) => {
            let spell = |c: char| match c {
                ' '..='~' => c.to_string(),
                _ => c.escape_default().to_string(),
            };
            Some(Value::Text(text.chars().map(spell).collect()))
        }
        value => Some(value),
    }
}
