//! One line to the camera.

use percent_encoding::{AsciiSet, utf8_percent_encode};
use std::fmt;

use crate::{Error, Result};

const LONGEST: usize = 1024;

/// A request that is known to stay one line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request {
    line: String,
    /// In an assignment, where the post name ends.
    name_length: Option<usize>,
}

impl Request {
    /// A command with its argument, such as `ACQUIRE 0`: up to 1024 printable ASCII characters.
    pub fn command(line: &str) -> Result<Self> {
        let problem = match line.chars().find(|c| !(' '..='~').contains(c)) {
            Some('\r' | '\n') => "has a line end, which would start another command",
            Some(_) => "is not printable ASCII, which is all that the camera takes",
            None if line.trim().is_empty() => "is empty",
            None if line.len() > LONGEST => {
                return Err(Error::Invalid(format!("a command has at most {LONGEST} characters")));
            }
            None => return Ok(Self { line: line.into(), name_length: None }),
        };
        Err(Error::Invalid(format!("{line:?} {problem}")))
    }

    /// Sets a parameter to a value in the camera's own numbers.
    pub fn assignment(post_name: &str, value: &str) -> Result<Self> {
        let request = Self::command(&format!("{post_name} {value}"))?;
        Ok(Self { name_length: Some(post_name.len()), ..request })
    }

    /// Asks for a file over a serial line.
    pub fn get(file: &str) -> Result<Self> {
        Self::command(&format!("GET {file}"))
    }

    /// The bytes for a serial line.
    pub fn to_line(&self) -> Vec<u8> {
        [self.line.as_bytes(), b"\r"].concat()
    }

    /// The body for `POST /command.txt`. Spaces stay as they are, as in `ACQUIRE 0`.
    pub fn to_form(&self) -> String {
        const RESERVED: &AsciiSet = &AsciiSet::EMPTY.add(b'%').add(b'&').add(b'+').add(b'=');
        let escaped = |text| utf8_percent_encode(text, RESERVED);
        match self.name_length {
            Some(end) => {
                format!("{}={}", escaped(&self.line[..end]), escaped(&self.line[end + 1..]))
            }
            None => escaped(&self.line).to_string(),
        }
    }

    /// Where the first echo of this request ends in `bytes`. Its CR may come back as CR or LF.
    pub fn end_of_echo(&self, bytes: &[u8]) -> Option<usize> {
        let length = self.line.len();
        let is_echo = |window: &[u8]| {
            matches!(window[length], b'\r' | b'\n')
                && window[..length].eq_ignore_ascii_case(self.line.as_bytes())
        };
        bytes.windows(length + 1).position(is_echo).map(|start| start + length + 1)
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.line
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.line)
    }
}
