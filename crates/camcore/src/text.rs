//! Numbers, times and names as users type them, and text as cameras send it.

use crate::{Classified, FailureClass};

/// Text that is not the kind of value asked for. The message says why.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BadValue(String);

impl Classified for BadValue {
    fn class(&self) -> FailureClass {
        FailureClass::Invalid
    }
}

fn bad_value(text: &str, expected: &str) -> BadValue {
    let comma_in_number =
        text.as_bytes().windows(2).any(|pair| pair[0] == b',' && pair[1].is_ascii_digit());
    BadValue(if comma_in_number {
        format!("{text:?} has a comma: write decimals with a point, and thousands with no mark")
    } else {
        format!("{text:?} is not {expected}")
    })
}

/// Drops spaces, and takes the minus sign that word processors put in.
fn normalised(text: &str) -> String {
    text.trim_matches([' ', '\t']).replace('\u{2212}', "-")
}

/// A finite real number, such as `-15`, `0.5` or `1e-5`.
pub fn parse_real(text: &str) -> Result<f64, BadValue> {
    let number = normalised(text).parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| bad_value(text, "a number"))
}

/// A temperature in °C, with or without that unit: `-15`, `-15C` or `-15 °C`.
pub fn parse_celsius(text: &str) -> Result<f64, BadValue> {
    let bare = text.trim_end_matches(' ').strip_suffix(['C', 'c']).unwrap_or(text);
    parse_real(bare.strip_suffix('°').unwrap_or(bare))
        .map_err(|_| bad_value(text, "a number of °C"))
}

/// A whole number: decimal, or with the prefix `0x`, `0o` or `0b`.
pub fn parse_integer(text: &str) -> Result<i64, BadValue> {
    let lower = normalised(text).to_ascii_lowercase();
    let (sign, unsigned) = lower.split_at(usize::from(lower.starts_with(['-', '+'])));
    let (radix, digits) = [(16, "0x"), (8, "0o"), (2, "0b")]
        .into_iter()
        .find_map(|(radix, prefix)| Some((radix, unsigned.strip_prefix(prefix)?)))
        .unwrap_or((10, unsigned));
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(bad_value(text, "a whole number"));
    }
    i64::from_str_radix(&format!("{sign}{digits}"), radix)
        .map_err(|_| BadValue(format!("{text:?} is too large")))
}

/// A time in seconds, from a bare number (`1.5`) or one with a unit (`20ms`, `1h30m`).
pub fn parse_seconds(text: &str) -> Result<f64, BadValue> {
    let plain = normalised(text).replace(['\u{b5}', '\u{3bc}'], "u").to_ascii_lowercase();
    let unsigned = plain.strip_prefix('-').unwrap_or(&plain);
    let with_unit = || {
        let time = humantime::parse_duration(unsigned).ok()?;
        (!plain.contains(char::is_control)).then(|| time.as_nanos() as f64 / 1e9)
    };
    match parse_real(unsigned).ok().or_else(with_unit) {
        Some(_) if plain.starts_with('-') => {
            Err(BadValue(format!("{text:?} is negative, which a time cannot be")))
        }
        Some(seconds) => Ok(seconds),
        None => Err(bad_value(text, "a time, such as 1.5 (seconds), 20ms or 10m")),
    }
}

/// The candidate that `name` most likely misspells, if one is near enough to suggest.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let tolerance = name.chars().count().div_ceil(4).min(3);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= 4 * tolerance)
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// `1 frame` or `2 frames`, for a noun whose plural ends in `s`.
pub fn counted(count: impl std::fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// A camera's bytes as text: UTF-8 where they are that, else Latin-1, so that none is lost.
pub fn decode(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}

/// A saved file as text without its byte-order mark, if it is UTF-8 or UTF-16.
///
/// UTF-16 with no mark is known by the zero byte in its first character, which must be Latin.
pub fn decode_unicode(bytes: &[u8]) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => {
            char::decode_utf16(pairs.iter().copied().map(unit)).map(Result::ok).collect()
        }
        _ => None,
    };
    let text: String = match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(u16::from_be_bytes)?,
        _ => std::str::from_utf8(bytes).ok()?.into(),
    };
    Some(text.trim_start_matches('\u{feff}').into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_seconds_or_carry_a_unit() {
        let cases = [
            ("1.5", 1.5),
            ("1e-5", 0.00001),
            ("20ms", 0.02),
            ("1.1s", 1.1),
            ("20.4us", 0.0000204),
            ("20.4µs", 0.0000204),
            ("20 MS", 0.02),
            ("5M", 300.0),
            ("1h30m", 5400.0),
        ];
        for (text, seconds) in cases {
            assert_eq!(parse_seconds(text), Ok(seconds), "{text}");
        }
    }

    #[test]
    fn a_refusal_gives_its_reason() {
        let reason = |text| parse_seconds(text).unwrap_err().to_string();
        assert!(reason("0,5").contains("comma"));
        assert!(reason("0,5ms").contains("comma"));
        assert!(reason("-1").contains("negative"));
        assert!(reason("-20ms").contains("negative"));
        for text in ["", "nan", "inf", "1\n", "1s\n", "soon"] {
            assert!(reason(text).contains("not a time"), "{text:?}");
        }
        assert!(parse_real("-15,5").unwrap_err().to_string().contains("comma"));
    }

    #[test]
    fn a_temperature_may_have_its_unit_but_no_other() {
        for text in ["-15", "-15C", "-15 °C", "-15°", "\u{2212}15 c"] {
            assert_eq!(parse_celsius(text), Ok(-15.0), "{text}");
        }
        for text in ["258K", "5°F", "C", "-15CC", "-15,5C"] {
            assert!(parse_celsius(text).is_err(), "{text}");
        }
    }

    #[test]
    fn integers_come_in_four_bases() {
        let cases = [("010", 10), ("+7", 7), ("0x3D5", 981), ("-0b11", -3), ("0o17", 15)];
        for (text, number) in cases {
            assert_eq!(parse_integer(text), Ok(number));
        }
        for text in ["", "-", "0x", "1.0", "0x-1", "--1", "9223372036854775808"] {
            assert!(parse_integer(text).is_err(), "{text:?}");
        }
    }

    #[test]
    fn only_a_near_miss_gets_a_suggestion() {
        let names = ["it", "humidity", "seq_mode"];
        assert_eq!(closest("HUMIDTY", names), Some("humidity"));
        assert_eq!(closest("seq-mode", names), Some("seq_mode"));
        assert_eq!(closest("gain", names), None);
    }

    #[test]
    fn a_saved_file_reads_the_same_in_each_unicode_form() {
        let forms: [&[u8]; 6] = [
            b"1\xc2\xb0",
            b"\xef\xbb\xbf1\xc2\xb0",
            b"\xff\xfe1\0\xb0\0",
            b"\xfe\xff\x001\0\xb0",
            b"1\0\xb0\0",
            b"\x001\0\xb0",
        ];
        for bytes in forms {
            assert_eq!(decode_unicode(bytes).as_deref(), Some("1°"), "{bytes:?}");
        }
        assert_eq!(decode_unicode(b"1\xb0"), None);
    }

    #[test]
    fn latin_1_is_not_lost() {
        assert_eq!(decode(b"\xb0C"), "°C");
        assert_eq!(decode("°C".as_bytes()), "°C");
    }
}
