//! `--header KEY=VALUE`, checked so that no card can spoil a file.

use camcore::text;
use jiff::civil::DateTime;

use super::header::Card;
use super::keywords::{self, Keyword, Rule};
use crate::base::record::Value;

const LONGEST_VALUE: usize = 16 * 1024;

/// The keywords for which the standard lists the values.
const CHOICES: [(&str, &str); 3] = [
    // It says how to read DATE-OBS.
    ("TIMESYS", "UTC"),
    ("RADESYS RADECSYS", "ICRS FK5 FK4 FK4-NO-E GAPPT"),
    (
        "SPECSYS SSYSOBS SSYSSRC",
        "TOPOCENT GEOCENTR BARYCENT HELIOCEN LSRK LSRD GALACTOC LOCALGRP CMBDIPOL SOURCE",
    ),
];

/// A card from `--header` or from the config.
#[derive(Debug, Clone)]
pub struct UserCard(pub(super) Card);

impl UserCard {
    pub(super) fn parse(typed: &str) -> Result<Self, String> {
        parse(typed).map(Self)
    }

    /// For a value whose type is stated.
    pub fn from_value(key: &str, value: &Value) -> Result<Self, String> {
        if matches!(value, Value::Real(number) if !number.is_finite()) {
            return Err(format!("{key} takes a finite number"));
        }
        card(key, &value.to_string(), |_| value.clone()).map(Self)
    }

    /// The `general` cards that `specific` does not replace, and then those.
    pub fn overlay(general: &[Self], specific: &[Self]) -> Vec<Self> {
        let stays = |old: &&Self| {
            old.0.is_commentary() || specific.iter().all(|new| new.0.key != old.0.key)
        };
        general.iter().filter(stays).chain(specific).cloned().collect()
    }
}

fn parse(typed: &str) -> Result<Card, String> {
    let (key, value) = typed.split_once('=').ok_or("write KEY=VALUE")?;
    card(key, value, guess)
}

/// `free` gives the value where the standard leaves its type open.
fn card(key: &str, value: &str, free: impl FnOnce(&str) -> Value) -> Result<Card, String> {
    let key = key.trim_matches(' ').to_ascii_uppercase();
    if let Some(unfit) = value.chars().find(|c| !matches!(c, ' '..='~')) {
        return Err(format!("a FITS header holds printable ASCII only, not {unfit:?}"));
    }
    if value.len() > LONGEST_VALUE {
        return Err(format!("a value has at most {LONGEST_VALUE} characters"));
    }
    let lists = |list: &str, word: &str| list.split(' ').any(|entry| entry == word);
    if let Some((_, choices)) =
        CHOICES.iter().find(|(keys, _)| keys.split(' ').any(|root| key.starts_with(root)))
        && !lists(choices, value)
    {
        return Err(format!("{key} is one of {choices}"));
    }
    let number_for = |error| format!("{key} takes a number: {error}");
    let value = match keywords::rule(&key) {
        Rule::Malformed => return Err("a key is 1 to 8 letters, digits, - or _".into()),
        Rule::Reserved => return Err(reserved(&key)),
        Rule::Date if !is_date(value) => {
            return Err(format!("{key} takes YYYY-MM-DD or YYYY-MM-DDThh:mm:ss"));
        }
        Rule::Commentary | Rule::Date | Rule::Text => Value::Text(value.into()),
        Rule::Integer => Value::Integer(text::parse_integer(value).map_err(number_for)?),
        Rule::Real => Value::Real(text::parse_real(value).map_err(number_for)?),
        Rule::Free => free(value),
    };
    Ok(Card { key, value, comment: "" })
}

/// The checks that look at all the cards together. `reserved_keys` are the camera's own.
pub(super) fn check(cards: &[Card], reserved_keys: &[Keyword]) -> Result<(), String> {
    let count = |key: &str| cards.iter().filter(|card| card.key == key).count();
    for card @ Card { key, .. } in cards {
        if reserved_keys.iter().any(|keyword| keyword.name == key) {
            return Err(reserved(key));
        }
        if count(key) > 1 && !card.is_commentary() {
            return Err(format!("{key} is given twice"));
        }
        let Some(axis) = keywords::world_axis(key) else { continue };
        let is_matrix = |root: &str| {
            cards.iter().any(|it| it.key.strip_prefix(root).is_some_and(|rest| rest.contains('_')))
        };
        if [is_matrix("PC"), is_matrix("CD"), count("CROTA2") > 0].iter().filter(|&&it| it).count()
            > 1
        {
            return Err("a rotation is given by one of PCi_j, CDi_j and CROTA2".into());
        }
        match (key.get(..5), &card.value) {
            (Some("CDELT"), Value::Real(0.0)) => return Err(format!("{key} cannot be 0")),
            (Some("CRDER" | "CSYER"), Value::Real(..0.0)) => {
                return Err(format!("{key} cannot be negative"));
            }
            _ => {}
        }
        if !(1..=2).contains(&axis) {
            return Err(format!("{key} is about axis {axis}, and an image has the axes 1 and 2"));
        }
        let needed =
            (1..=axis).flat_map(|n| ["CTYPE", "CRPIX", "CRVAL"].map(|it| format!("{it}{n}")));
        if let Some(missing) = needed.into_iter().find(|key| count(key) == 0) {
            return Err(format!("world coordinates such as {key} need {missing} too"));
        }
    }
    Ok(())
}

fn reserved(key: &str) -> String {
    format!("{key} is reserved, by camctl or by the FITS standard")
}

/// A number only where nothing typed is lost by that: `007` and a 25-digit serial stay text.
fn guess(typed: &str) -> Value {
    let unsigned = typed.strip_prefix('-').unwrap_or(typed);
    let mantissa = unsigned.split(['e', 'E']).next().unwrap_or_default();
    let is_padded = mantissa.len() > 1 && mantissa.starts_with('0') && !mantissa.starts_with("0.");
    let is_plain = unsigned.starts_with(|c: char| c.is_ascii_digit()) && !is_padded;
    let looks_real = typed.contains('.') || unsigned.contains(['-', '+']);
    match (typed, typed.parse(), text::parse_real(typed)) {
        ("T" | "F", _, _) => Value::Flag(typed == "T"),
        (_, Ok(number), _) if is_plain => Value::Integer(number),
        (_, _, Ok(number)) if is_plain && looks_real && mantissa.len() <= 19 => Value::Real(number),
        _ => Value::Text(typed.into()),
    }
}

fn is_date(text: &str) -> bool {
    let form: String = text.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    let is_in_form = matches!(form.as_str(), "0000-00-00" | "0000-00-00T00:00:00")
        || form.trim_end_matches('0') == "0000-00-00T00:00:00.";
    is_in_form && text.parse::<DateTime>().is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_a_number_only_where_nothing_is_lost() {
        let cases = [
            ("airmass=1.25", Value::Real(1.25)),
            ("N=-3", Value::Integer(-3)),
            ("N=1e-5", Value::Real(0.00001)),
            ("N=T", Value::Flag(true)),
            ("N=007", "007".into()),
            ("N=12E3", "12E3".into()),
            ("N=+41", "+41".into()),
            ("N=1234567890123456789012345", "1234567890123456789012345".into()),
            ("N=nan", "nan".into()),
            ("N=a=b", "a=b".into()),
            ("OBJECT=13664", "13664".into()),
            ("EQUINOX=2000", Value::Real(2000.0)),
            ("DATE-END=2024-05-28T14:31:37.5", "2024-05-28T14:31:37.5".into()),
        ];
        for (typed, value) in cases {
            assert_eq!(parse(typed).unwrap().value, value, "{typed}");
        }
    }

    #[test]
    fn a_card_that_would_spoil_the_file_is_refused() {
        let refused = "NOVALUE =1 TOOLONGKEY=1 A.B=1 naxis1=3 BZERO=0 END=1 EXPTIME=1 SIMULATE=F \
            A=é A=a\nb DATE=today DATE=2023-02-29 EQUINOX=J2000 EPOCH=2000 RADESYS=mine RADESYSA=x TIMESYS=TAI WCSAXES=2 \
            WCSAXESA=x LONPOLEA=x RESTFRQB=x VELANGLZ=x";
        for typed in refused.split(' ') {
            assert!(parse(typed).is_err(), "{typed:?}");
        }
    }

    #[test]
    fn cards_are_checked_together() {
        let check = |typed: &str| {
            let cards: Vec<Card> = typed.split(' ').map(|card| parse(card).unwrap()).collect();
            check(&cards, &[Keyword::new("SEQSTATE", "")])
        };
        assert_eq!(check("COMMENT=a COMMENT=b CTYPE1=x CRPIX1=1 CRVAL1=0 CDELT1=2"), Ok(()));
        assert_eq!(check("A=1 a=2"), Err("A is given twice".into()));
        assert!(check("SEQSTATE=1").unwrap_err().contains("reserved"));
        for wrong in
            ["CDELT1=0", "CRDER1=-1", "CD1_3=1", "PC0_1=1", "PC1_0=1", "CD1_X=1", "PC1_1=1 CD1_1=1"]
        {
            assert!(check(&format!("CTYPE1=x CRPIX1=1 CRVAL1=0 {wrong}")).is_err(), "{wrong}");
        }
        assert!(check("CDELT1=2").unwrap_err().contains("CTYPE1"));
    }
}
