//! From what a user types to the camera's own number, within the item's limits.

use std::net::Ipv4Addr;

use camcore::text::{closest, parse_integer, parse_real, parse_seconds};

use super::{Item, Scale, UnitType};
use crate::{Error, Result};

impl Item {
    /// This item as it would be with the value `typed`, which is checked against its description.
    ///
    /// A quantity goes to the nearest step. A time may carry a unit, as in `20ms`.
    pub fn with_value(&self, typed: &str, scale: Scale) -> Result<Self> {
        let raw = if typed.contains(['\r', '\n']) {
            Err(invalid(format!("{typed:?} has a line end, which would start another command")))
        } else if self.unit == UnitType::Text {
            text(typed)
        } else {
            self.parse_number(typed, scale).map(|number| number.to_string())
        };
        let raw = raw.map_err(|error| invalid(format!("{}: {error}", self.label())))?;
        Ok(Self { raw, selection: None, ..self.clone() })
    }

    /// As [`with_value`](Self::with_value), for a physical value that a camera once held. A mask may
    /// then have bits that its menu does not list.
    pub fn with_saved_value(&self, saved: &str) -> Result<Self> {
        let mask = saved.trim_start_matches('#').parse::<u32>().ok().filter(|_| self.is_mask());
        self.with_value(saved, Scale::Physical).or_else(|error| {
            Ok(Self { raw: mask.ok_or(error)?.to_string(), selection: None, ..self.clone() })
        })
    }

    fn parse_number(&self, typed: &str, scale: Scale) -> Result<i64> {
        if !self.menu.is_empty() {
            return self.parse_entry(typed, scale);
        }
        let number = match (self.unit, self.unit.symbol()) {
            _ if scale == Scale::Raw => parse_integer(typed)?,
            (UnitType::BitField, _) => parse_integer(typed).or_else(|_| {
                self.flags_number(typed).map_err(|name| self.none_of(name, Scale::Physical))
            })?,
            (UnitType::IpAddress, _) => match typed.trim().parse::<Ipv4Addr>() {
                Ok(address) => address.to_bits().into(),
                Err(_) => return Err(invalid(format!("{typed:?} is not an IP address"))),
            },
            (unit, Some(symbol)) => {
                let quantity = quantity(typed, symbol)?;
                unit.raw(quantity, self.step).unwrap_or(i64::MAX)
            }
            _ => parse_integer(typed)?,
        };
        let (low, high) = match self.unit.is_signed() {
            true => (i32::MIN.into(), i32::MAX.into()),
            false => (0, u32::MAX.into()),
        };
        let (min, max) = (self.min.unwrap_or(low), self.max.unwrap_or(high));
        if (min..=max).contains(&number) {
            return Ok(number);
        }
        let shown = |raw: i64| Self { raw: raw.to_string(), ..self.clone() }.value_in(scale);
        let symbol = self.symbol().filter(|_| scale == Scale::Physical).unwrap_or_default();
        let range = format!("{} to {} {symbol}", shown(min), shown(max));
        Err(invalid(format!("{typed} is out of its range, {}", range.trim_end())))
    }

    fn parse_entry(&self, typed: &str, scale: Scale) -> Result<i64> {
        let number = match scale {
            Scale::Physical => self.entry_number(typed),
            Scale::Raw => parse_integer(typed).ok().filter(|&number| self.has_entry(number)),
        };
        number.ok_or_else(|| self.none_of(typed, scale))
    }

    fn none_of(&self, typed: &str, scale: Scale) -> Error {
        let choices = self.choices(scale);
        let near = closest(typed, choices.iter().map(String::as_str))
            .filter(|_| parse_integer(typed).is_err())
            .map(|near| format!("; did you mean {near:?}?"));
        invalid(format!("{typed:?} is none of {}{}", choices.join(" | "), near.unwrap_or_default()))
    }
}

fn invalid(why: String) -> Error {
    Error::Invalid(why)
}

fn quantity(typed: &str, symbol: &str) -> Result<f64> {
    if symbol == "s" {
        return Ok(parse_seconds(typed)?);
    }
    let bare = typed.trim_end().strip_suffix(symbol.trim_start_matches('°'));
    let number = bare.and_then(|bare| parse_real(bare.trim_end_matches('°')).ok());
    Ok(number.map_or_else(|| parse_real(typed), Ok)?)
}

fn text(typed: &str) -> Result<String> {
    if !typed.chars().all(|c| (' '..='~').contains(&c)) {
        Err(invalid(format!("{typed:?} is not printable ASCII")))
    } else if typed.is_empty() || typed.trim() != typed {
        Err(invalid("the camera cannot take text that is empty, or has a space at an end".into()))
    } else {
        Ok(typed.into())
    }
}
