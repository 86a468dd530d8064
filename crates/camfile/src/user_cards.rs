//! A user's own header cards, checked so that none can spoil a file.

use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use camcore::imaging::{Comment, Frame, Keyword, Value, keywords};
use camcore::{deadline, text};
use jiff::civil::DateTime;
use jiff::tz::Offset;

use crate::cards::{self, Card};
use crate::rules::{self, Rule};
use crate::{Error, Result};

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

/// A card for a header. Parses from `KEY=VALUE`, where `T` and `F` are logical values, and what
/// reads as a number is one.
#[derive(Debug, Clone, PartialEq)]
pub struct UserCard(pub(crate) Card);

impl FromStr for UserCard {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        parse(typed).map(Self).map_err(Error::Invalid)
    }
}

/// As it parses.
impl fmt::Display for UserCard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.value() {
            Value::Flag(flag) => write!(f, "{}={}", self.key(), if *flag { 'T' } else { 'F' }),
            Value::Real(number) => write!(f, "{}={number:?}", self.key()),
            value => write!(f, "{}={value}", self.key()),
        }
    }
}

impl UserCard {
    /// A card whose value keeps its type, unless the standard prescribes another.
    pub fn new(key: &str, value: impl Into<Value>) -> Result<Self> {
        let value = value.into();
        if matches!(value, Value::Real(number) if !number.is_finite()) {
            return Err(Error::Invalid(format!("{key} takes a finite number")));
        }
        card(key, &value.to_string(), |_| value.clone()).map(Self).map_err(Error::Invalid)
    }

    /// The same card with a comment, which a file holds if there is room beside the value.
    pub fn with_comment(mut self, comment: &str) -> Result<Self> {
        check_text(comment).map_err(Error::Invalid)?;
        self.0.comment = Comment::new("", comment);
        Ok(self)
    }

    /// The key, in capitals.
    pub fn key(&self) -> &str {
        &self.0.key
    }

    /// The value.
    pub fn value(&self) -> &Value {
        &self.0.value
    }

    /// Whether it is a `COMMENT` or `HISTORY`, which may stand more than once.
    pub fn may_repeat(&self) -> bool {
        self.0.is_commentary()
    }

    /// What was measured of a frame, and what it has under the camera's `own` keywords. These cards
    /// can later be [restated](Self::restate) for the same pixels.
    pub fn measurements(frame: &Frame, own: &[Keyword]) -> Vec<Self> {
        let times = [
            ("DATE-OBS", frame.started.and_then(cards::date_obs).map(Value::Text)),
            ("TIMSYER", cards::time_error(frame)),
            ("EXPTIME", frame.seconds.map(Value::Real)),
        ];
        let others = measured(own).map(|it| (it.name, frame.header.get(it.name).cloned()));
        times.into_iter().chain(others).filter_map(|(key, it)| Self::new(key, it?).ok()).collect()
    }

    /// If this card is one of the [`measurements`](Self::measurements), returns `true`, and makes it
    /// part of `frame` unless that knows better. [`Saver`](crate::Saver) refuses such a card.
    pub fn restate(&self, frame: &mut Frame, own: &[Keyword]) -> bool {
        let (key, value) = (self.key(), self.value());
        match (key, measured(own).find(|keyword| keyword.name == key)) {
            ("DATE-OBS", _) => frame.started = frame.started.or(moment(&value.to_string())),
            ("TIMSYER", _) => frame.time_error = value.as_number().map(deadline::seconds),
            ("EXPTIME", _) => frame.seconds = frame.seconds.or(value.as_number()),
            (_, Some(_)) if frame.header.get(key).is_some() => {}
            (_, Some(&keyword)) => frame.header.put(keyword, value.clone()),
            (_, None) => return false,
        }
        true
    }
}

fn measured(own: &[Keyword]) -> impl Iterator<Item = &Keyword> {
    [keywords::CCD_TEMP, keywords::SET_TEMP, keywords::UNSURE].iter().chain(own)
}

fn moment(text: &str) -> Option<SystemTime> {
    Offset::UTC.to_timestamp(text.parse().ok()?).ok()?.try_into().ok()
}

fn parse(typed: &str) -> Result<Card, String> {
    let (key, value) = typed.split_once('=').ok_or("write KEY=VALUE")?;
    card(key, value, guess)
}

/// `free` gives the value where the standard leaves its type open.
fn card(key: &str, value: &str, free: impl FnOnce(&str) -> Value) -> Result<Card, String> {
    let key = key.trim_matches(' ').to_ascii_uppercase();
    check_text(value)?;
    let lists = |list: &str, word: &str| list.split(' ').any(|entry| entry == word);
    if let Some((_, choices)) =
        CHOICES.iter().find(|(keys, _)| keys.split(' ').any(|root| key.starts_with(root)))
        && !lists(choices, value)
    {
        return Err(format!("{key} is one of {choices}"));
    }
    let number_for = |error| format!("{key} takes a number: {error}");
    let value = match rules::rule(&key) {
        Rule::Malformed => return Err("a key is 1 to 8 letters, digits, - or _".into()),
        Rule::Reserved => return Err(reserved(&key)),
        Rule::Measured if key == "DATE-OBS" && is_date(value) => Value::Text(value.into()),
        Rule::Measured if key == "EXPTIME" => {
            Value::Real(text::parse_seconds(value).map_err(number_for)?)
        }
        Rule::Measured if key != "DATE-OBS" => {
            Value::Real(text::parse_celsius(value).map_err(number_for)?)
        }
        Rule::Measured | Rule::Date if !is_date(value) => {
            return Err(format!("{key} takes YYYY-MM-DD or YYYY-MM-DDThh:mm:ss"));
        }
        Rule::Commentary | Rule::Measured | Rule::Date | Rule::Text => Value::Text(value.into()),
        Rule::Integer => Value::Integer(text::parse_integer(value).map_err(number_for)?),
        Rule::Real => Value::Real(text::parse_real(value).map_err(number_for)?),
        Rule::Free => free(value),
    };
    Ok(Card { key, value, comment: Comment::default() })
}

fn check_text(text: &str) -> Result<(), String> {
    if let Some(unfit) = text.chars().find(|c| !matches!(c, ' '..='~')) {
        return Err(format!("a FITS header holds printable ASCII only, not {unfit:?}"));
    }
    if text.len() > LONGEST_VALUE {
        return Err(format!("a value has at most {LONGEST_VALUE} characters"));
    }
    Ok(())
}

/// The checks that look at all the cards together. `reserved_keys` are the camera's own.
pub(crate) fn check(cards: &[UserCard], reserved_keys: &[Keyword]) -> Result<(), String> {
    let cards: Vec<&Card> = cards.iter().map(|card| &card.0).collect();
    let count = |key: &str| cards.iter().filter(|card| card.key == key).count();
    for card @ Card { key, .. } in &cards {
        if rules::rule(key) == Rule::Measured
            || reserved_keys.iter().any(|keyword| keyword.name == key)
        {
            return Err(reserved(key));
        }
        if count(key) > 1 && !card.is_commentary() {
            return Err(format!("{key} is given twice"));
        }
        let Some(axis) = rules::world_axis(key) else { continue };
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
    let unsigned = typed.strip_prefix(['-', '+']).unwrap_or(typed);
    let mantissa = unsigned.split(['e', 'E']).next().unwrap_or_default();
    let is_padded = mantissa.len() > 1 && mantissa.starts_with('0') && !mantissa.starts_with("0.");
    // A declination is usually written so: -05.39.
    let is_signed_real = unsigned.len() < typed.len() && mantissa.contains('.');
    let is_plain = unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        && (!is_padded || is_signed_real);
    let looks_real = unsigned.contains(['.', 'e', 'E']);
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
            ("N=1e3", Value::Real(1000.0)),
            ("N=+41", Value::Integer(41)),
            ("DEC=+41.27", Value::Real(41.27)),
            ("DEC=-05.39", Value::Real(-5.39)),
            ("N=.5", Value::Real(0.5)),
            ("N=-.5", Value::Real(-0.5)),
            ("N=01.02", "01.02".into()),
            ("N=+0041", "+0041".into()),
            ("N=1e999", "1e999".into()),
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
        let refused = "NOVALUE =1 TOOLONGKEY=1 A.B=1 naxis1=3 BZERO=0 END=1 EXPTIME=-1 DATE-OBS=1 SIMULATE=F \
            A=é A=a\nb DATE=today DATE=2023-02-29 EQUINOX=J2000 EPOCH=2000 RADESYS=mine RADESYSA=x TIMESYS=TAI WCSAXES=2 \
            WCSAXESA=x LONPOLEA=x RESTFRQB=x VELANGLZ=x";
        for typed in refused.split(' ') {
            assert!(parse(typed).is_err(), "{typed:?}");
        }
    }

    #[test]
    fn cards_are_checked_together() {
        let check = |typed: &str| {
            let cards: Vec<UserCard> = typed.split(' ').map(|card| card.parse().unwrap()).collect();
            check(&cards, &[Keyword::new("SEQSTATE", "")])
        };
        assert_eq!(check("COMMENT=a COMMENT=b CTYPE1=x CRPIX1=1 CRVAL1=0 CDELT1=2"), Ok(()));
        assert_eq!(check("A=1 a=2"), Err("A is given twice".into()));
        for own in ["SEQSTATE=1", "EXPTIME=1", "CCD-TEMP=-5", "DATE-OBS=2024-05-28"] {
            assert!(check(own).unwrap_err().contains("reserved"), "{own}");
        }
        for wrong in
            ["CDELT1=0", "CRDER1=-1", "CD1_3=1", "PC0_1=1", "PC1_0=1", "CD1_X=1", "PC1_1=1 CD1_1=1"]
        {
            assert!(check(&format!("CTYPE1=x CRPIX1=1 CRVAL1=0 {wrong}")).is_err(), "{wrong}");
        }
        assert!(check("CDELT1=2").unwrap_err().contains("CTYPE1"));
    }
}
