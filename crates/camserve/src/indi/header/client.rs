//! The cards that clients send through `FITS_HEADER`.

use camfile::UserCard;

use crate::error::{Error, Result};
use crate::indi::property::Property;

const MOST_CARDS: usize = 200;
/// This name drops all cards.
const CLEAR: &str = "INDI_CLEAR";

/// They stay for all later frames.
#[derive(Debug, Default)]
pub struct ClientCards(Vec<UserCard>);

impl ClientCards {
    pub fn cards(&self) -> &[UserCard] {
        &self.0
    }

    /// Takes one write of the property. `files` has the operator's cards and the camera's keywords.
    pub fn write(&mut self, new: &Property, files: &camfile::Options) -> Result<()> {
        let [name, value, comment, observer, object] = std::array::from_fn(|at| new.text(at));
        let mut results = Vec::new();
        if name.eq_ignore_ascii_case(CLEAR) {
            self.0.clear();
        } else if !name.is_empty() {
            results.push(self.put(name, value, comment, files));
        } else if !value.is_empty() {
            results.push(Err(Error::Invalid("FITS_HEADER: the value has no keyword".into())));
        } else if !comment.is_empty() {
            results.push(self.put("COMMENT", comment, "", files));
        }
        // Clients send all members each time, so an empty one of these says nothing.
        for (name, value) in [("OBSERVER", observer), ("OBJECT", object)] {
            if !value.is_empty() {
                results.push(self.put(name, value, "", files));
            }
        }
        results.into_iter().collect()
    }

    /// The old card goes even if the new one is refused, so that no frame gets the previous target's name.
    fn put(
        &mut self,
        name: &str,
        value: &str,
        comment: &str,
        files: &camfile::Options,
    ) -> Result<()> {
        let is_replaced = |old: &UserCard| {
            let is_other_remark = old.may_repeat() && old.value().to_string() != value;
            old.key().eq_ignore_ascii_case(name) && !is_other_remark
        };
        self.0.retain(|old| !is_replaced(old));
        if value.is_empty() {
            return Ok(());
        }
        let card = self.check(name, value, files);
        let card = card.map_err(|why| Error::Invalid(format!("{name:.40} is left out: {why}")))?;
        match card.clone().with_comment(comment) {
            Ok(commented) => self.0.push(commented),
            Err(why) => {
                self.0.push(card);
                return Err(Error::Invalid(format!("{name} has no comment: {why}")));
            }
        }
        Ok(())
    }

    fn check(&self, name: &str, value: &str, files: &camfile::Options) -> Result<UserCard, String> {
        if self.0.len() >= MOST_CARDS {
            return Err(format!("clients may add {MOST_CARDS} cards, and {CLEAR} drops them"));
        } else if name.contains('=') {
            return Err("a key has no =".into());
        }
        let card = format!("{name}={value}").parse::<UserCard>();
        let card = card.map_err(|it| it.to_string())?;
        let clients = self.0.iter().chain([&card]).cloned().collect();
        let mut together = files.clone();
        together.cards = super::merge([clients, files.cards.clone()]);
        together.check_cards().map_err(|it| it.to_string())?;
        Ok(card)
    }
}
