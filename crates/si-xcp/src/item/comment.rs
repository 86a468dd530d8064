//! What an item's raw value means, in words for a file's header.

use camcore::imaging::Comment;

use super::{Item, UnitType, Value};

impl Item {
    /// The comment for its raw value. The full form adds what a reserved name means.
    pub(crate) fn comment(&self) -> Comment {
        let meaning = self.meaning();
        match (self.interpretation(), meaning) {
            (Some(brief), Some(meaning)) => Comment::new(&brief, format!("{brief} ({meaning})")),
            (Some(brief), None) => Comment::new(&brief, &brief),
            (None, _) if self.unit == UnitType::Number => {
                Comment::new("no unit", meaning.unwrap_or("no unit"))
            }
            (None, _) => Comment::new("", meaning.unwrap_or_default()),
        }
    }

    /// `None` for text and for a bare number, which mean what they say.
    fn interpretation(&self) -> Option<String> {
        if let (UnitType::Menu | UnitType::SparseMenu, Some(code)) = (self.unit, self.number()) {
            return Some(self.entry_in_words(code));
        }
        Some(match (self.value(), self.unit, self.symbol()) {
            (Value::Text(_), ..) | (_, UnitType::Number, _) => return None,
            (Value::Flags(names), ..) if names.is_empty() => "no flag set".into(),
            (Value::Flags(names), ..) => names.join(", "),
            (Value::Address(address), ..) => address.to_string(),
            // In FITS, brackets give the unit of the card's own value. It may be such as `100 ns`.
            (_, UnitType::Custom, Some(unit)) if !unit.is_empty() => {
                format!("[{}]", in_ascii(unit))
            }
            (Value::Real(quantity), unit, Some(symbol)) if unit.symbol().is_some() => {
                format!("{quantity} {}", in_ascii(symbol))
            }
            _ => "unit not known".into(),
        })
    }

    fn entry_in_words(&self, code: i64) -> String {
        match self.entry_text(code) {
            Some("") => "a menu entry with no text".into(),
            Some(text) => text.into(),
            None if self.has_entry(code) => self.mask_in_words(code),
            None => "not in the camera's menu".into(),
        }
    }

    /// The entries that add up to a mask.
    fn mask_in_words(&self, mask: i64) -> String {
        let parts = self.menu.iter().filter(|it| it.number != 0 && it.number & !mask == 0);
        parts.map(|it| self.entry_in_words(it.number)).collect::<Vec<_>>().join(", ")
    }
}

/// A FITS header has neither sign.
fn in_ascii(unit: &str) -> String {
    unit.replace('°', "deg ").replace(['µ', 'μ'], "u").trim_end().into()
}
