//! The free text that answers a command. The document gives it no form, so this reads loosely.

use camcore::text::{decode, parse_integer};

/// Words that mark a refusal.
const BAD_WORDS: &str = "bad busy can't cannot denied err error errors fail failed failure illegal \
    invalid nak refused rejected unable unknown unrecognised unrecognized unsupported";
const BAD_PHRASES: [&str; 5] =
    ["not found", "no such", "out of range", "not allowed", "not supported"];
/// Phrases that only look like one.
const GOOD_PHRASES: [&str; 6] =
    ["no error", "no errors", "0 errors", "error 0", "errors 0", "errors none"];

/// The lines of a reply, without empty ones and the prompt.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Reply(pub Vec<String>);

impl Reply {
    pub fn parse(bytes: &[u8]) -> Self {
        let text = decode(bytes);
        let lines = text.split(['\r', '\n']).map(str::trim);
        Self(lines.filter(|line| !matches!(*line, "" | ">")).map(String::from).collect())
    }

    /// Without the line in which a camera server echoes `request`, whose words are not its answer.
    #[cfg(feature = "http")]
    pub fn without_echo(mut self, request: &super::Request) -> Self {
        let plain = |line: &str| crate::names::key(&line.replace('=', " "));
        if self.0.first().is_some_and(|line| plain(line) == plain(request.as_str())) {
            self.0.remove(0);
        }
        self
    }

    /// Whether `bytes`, which follow an echo, end in a prompt.
    pub fn has_prompt(bytes: &[u8]) -> bool {
        matches!(bytes.strip_suffix(b" ").unwrap_or(bytes), [b'>'] | [.., b'\r' | b'\n', b'>'])
    }

    pub fn text(&self) -> String {
        self.0.join("; ")
    }

    /// In lower case.
    pub fn words(&self) -> Vec<String> {
        let text = self.text().to_lowercase();
        let words = text.split(|c: char| !c.is_alphanumeric() && !"'_.-".contains(c));
        let words = words.map(|word| word.trim_end_matches('.')).filter(|word| !word.is_empty());
        words.map(String::from).collect()
    }

    pub fn is_refusal(&self) -> bool {
        let mut text = format!(" {} ", self.words().join(" "));
        for phrase in GOOD_PHRASES {
            text = text.replace(&format!(" {phrase} "), " ");
        }
        let mut marks = BAD_WORDS.split(' ').chain(BAD_PHRASES);
        marks.any(|mark| text.contains(&format!(" {mark} ")))
            || self.0.iter().any(|line| line.starts_with('?'))
    }

    /// The last whole number on the first line that has one: `1`, `COOLER = 1` or `120 ms`.
    pub fn number(&self) -> Option<i64> {
        self.0.iter().find_map(|line| {
            let words = Self(vec![line.clone()]).words();
            words.iter().rev().find_map(|word| parse_integer(word.trim_end_matches("ms")).ok())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_found_in_any_plausible_reply() {
        for text in ["12", "\n12\r\n>", "MS_LEFT = 12", "12 ms.", "12ms", "Mask: 0x0C\r\nOK"] {
            assert_eq!(Reply::parse(text.as_bytes()).number(), Some(12), "{text:?}");
        }
        assert_eq!(Reply::parse(b"OK\r\n").number(), None);
    }

    #[test]
    fn a_refusal_is_known_by_its_words() {
        for text in ["ERROR: 3", "Unknown command.", "?", "value out of range"] {
            assert!(Reply::parse(text.as_bytes()).is_refusal(), "{text:?}");
        }
        for text in ["", "OK", "ACQUIRE 0: no error", "Errors=0", "ERROR_MASK 3"] {
            assert!(!Reply::parse(text.as_bytes()).is_refusal(), "{text:?}");
        }
    }
}
