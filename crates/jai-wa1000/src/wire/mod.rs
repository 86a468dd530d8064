//! Requests and replies as lines of text. No port, no clock.
//!
//! ```
//! use jai_wa1000::wire::{Lines, Reply, Request, number};
//!
//! let request = Request::query("GA1");
//! assert_eq!(request.to_string(), "GA1?");
//!
//! let mut lines = Lines::default();
//! lines.push(b"GA1=31(0x1F)\r\n");
//! let line = lines.pop().expect("the line is whole");
//! assert_eq!(request.answer(&Reply::parse(&line)).and_then(number), Some(31));
//! ```

mod lines;

use std::fmt;

pub use self::lines::Lines;
use crate::BAUD_RATES;

/// What ends each request and each reply.
pub const LINE_END: &str = "\r\n";
pub(crate) const COMPLETE: &str = "COMPLETE";
/// The longest line is a look-up table: 256 numbers such as `4095(0x0FFF)`.
pub(crate) const MAX_LINE: usize = 8 * 1024;

/// A line to the camera. It displays as sent, without its line end.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Request<'a> {
    /// `NN?`, or `NN?1` for one lens.
    Query {
        /// The command's letters.
        code: &'a str,
        /// The lens.
        index: Option<i32>,
    },
    /// `NN=…`
    Write {
        /// The command's letters.
        code: &'a str,
        /// All that follows the sign. It is not checked.
        value: &'a str,
    },
}

impl<'a> Request<'a> {
    /// A query with no index.
    pub fn query(code: &'a str) -> Self {
        Self::Query { code, index: None }
    }

    /// The request on a line, as the camera reads it.
    pub fn parse(line: &'a str) -> Option<Self> {
        let (code, rest) = line.split_at(line.find(['=', '?'])?);
        Some(match rest.split_at(1) {
            ("=", value) => Self::Write { code, value },
            (_, "") => Self::query(code),
            (_, index) => Self::Query { code, index: Some(number(index)?) },
        })
    }

    /// What `reply` says, if it is the answer to this request: a query's value, or nothing.
    pub fn answer<'r>(&self, reply: &Reply<'r>) -> Option<&'r str> {
        match (*self, *reply) {
            (Self::Write { .. }, Reply::Complete) => Some(""),
            (Self::Query { code, index }, Reply::Value { code: named, text })
                if named.eq_ignore_ascii_case(code) =>
            {
                match (index, text.trim().split_once([',', ' '])) {
                    (Some(_), Some((repeated, value))) if !value.trim().starts_with('(') => {
                        (number(repeated) == index).then_some(value)
                    }
                    _ => Some(text),
                }
            }
            _ => None,
        }
    }
}

impl fmt::Display for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Query { code, index: None } => write!(f, "{code}?"),
            Self::Query { code, index: Some(index) } => write!(f, "{code}?{index}"),
            Self::Write { code, value } => write!(f, "{code}={value}"),
        }
    }
}

/// The camera's two error replies. It displays as the camera words it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// `01 Unknown Command!!`
    UnknownCommand,
    /// `02 Bad Parameters!!`
    BadParameters,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnknownCommand => "01 Unknown Command!!",
            Self::BadParameters => "02 Bad Parameters!!",
        })
    }
}

/// A line from the camera.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Reply<'a> {
    /// `COMPLETE`, the answer to a write.
    Complete,
    /// One of the two errors.
    Refused(Refusal),
    /// `NN=…`, the answer to a query.
    Value {
        /// The command's letters.
        code: &'a str,
        /// All that follows the sign.
        text: &'a str,
    },
    /// Anything else, such as a line of a listing.
    Other,
}

impl<'a> Reply<'a> {
    /// What a line without its end is.
    pub fn parse(line: &'a str) -> Self {
        let line = line.trim_start();
        let begins = |words: &str| {
            line.get(..words.len()).is_some_and(|start| start.eq_ignore_ascii_case(words))
        };
        let is_code = |code: &str| {
            code.starts_with(|c: char| c.is_ascii_alphabetic())
                && code.chars().all(|c| c.is_ascii_alphanumeric())
        };
        match line.split_once('=') {
            Some((code, text)) if is_code(code.trim()) => Self::Value { code: code.trim(), text },
            _ if line.eq_ignore_ascii_case(COMPLETE) => Self::Complete,
            _ if begins("01 Unknown") => Self::Refused(Refusal::UnknownCommand),
            _ if begins("02 Bad") => Self::Refused(Refusal::BadParameters),
            _ => Self::Other,
        }
    }
}

/// `31`, `31(0x1F)` or `0x1F`. Where both forms are given, they must agree.
pub fn number(text: &str) -> Option<i32> {
    let hex = |text: &str| {
        let digits = text.strip_prefix("0x").or(text.strip_prefix("0X"))?;
        i64::from_str_radix(digits, 16).ok()
    };
    let text = text.trim();
    let Some((decimal, rest)) = text.split_once('(') else {
        return text.parse().ok().or_else(|| hex(text)?.try_into().ok());
    };
    let (number, repeated): (i32, _) = (decimal.trim().parse().ok()?, rest.strip_suffix(')')?);
    // The width and sign of a negative number in hexadecimal are anyone's guess.
    (number < 0 || hex(repeated) == Some(number.into())).then_some(number)
}

/// Numbers with spaces or commas between them.
pub fn numbers(text: &str) -> Option<Vec<i32>> {
    let text = text.replace(" (", "(");
    text.split([' ', '\t', ',']).filter(|word| !word.is_empty()).map(number).collect()
}

/// A number as the document writes a baud rate: `16(0x10)`.
pub(crate) fn with_hex(number: i32) -> String {
    format!("{number}(0x{:02X})", number as u16)
}

pub(crate) fn spaced(numbers: &[i32]) -> String {
    numbers.iter().map(i32::to_string).collect::<Vec<_>>().join(" ")
}

/// The bit that stands for `baud` in `SBDRT` and `CBDRT`.
pub(crate) fn baud_bit(baud: u32) -> Option<i32> {
    BAUD_RATES.iter().position(|&rate| rate == baud).map(|place| 1 << place)
}

pub(crate) fn baud_of_bit(bit: i32) -> Option<u32> {
    BAUD_RATES.into_iter().find(|&rate| baud_bit(rate) == Some(bit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_may_be_repeated_in_hexadecimal() {
        let good = [("31", 31), ("31(0x1F)", 31), (" 16 (0x10)", 16), ("0x1f", 31), ("+007", 7)];
        for (text, value) in good.into_iter().chain([("-256(0xFF00)", -256)]) {
            assert_eq!(number(text), Some(value), "{text}");
        }
        for text in ["", "3 1", "31(0x1E)", "31(0x1F", "1.0", "1x", "4294967297", "-1("] {
            assert_eq!(number(text), None, "{text}");
        }
    }

    #[test]
    fn an_indexed_reply_may_repeat_its_index_but_no_other() {
        let request = Request::Query { code: "CABL2", index: Some(1) };
        let answer = |line| request.answer(&Reply::parse(line)).and_then(number);
        for line in ["CABL2=2", "CABL2=1,2", "CABL2=1, 2", "CABL2=1 2", "CABL2=2 (0x02)"] {
            assert_eq!(answer(line), Some(2), "{line}");
        }
        for line in ["CABL2=0,2", "CABA2=1,2", "COMPLETE"] {
            assert_eq!(answer(line), None, "{line}");
        }
    }

    #[test]
    fn a_text_that_looks_like_a_reply_stays_a_value() {
        assert_eq!(Reply::parse("UD=02 Bad=1"), Reply::Value { code: "UD", text: "02 Bad=1" });
    }
}
