//! Messages as bytes.

use super::{Command, EOT, MAX_NESTING, Message, Reference, Value, WireError};

/// The choices that the grammar leaves to the sender.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// LF, and strings in braces.
    Client,
    /// Today's firmware: CR LF, strings in braces, `name;` and `name: ERROR:`.
    Camera,
    /// The announced firmware: LF, strings in quotes, `name:Done` and `name:Error:`.
    FutureCamera,
}

impl Style {
    pub(crate) fn line_end(self) -> &'static [u8] {
        if self == Self::Camera { b"\r\n" } else { b"\n" }
    }
}

impl Message {
    /// The message with its line end.
    ///
    /// Fails for text that would not stay one value or one message.
    pub fn encode(&self, style: Style) -> Result<Vec<u8>, WireError> {
        if *self == Self::End {
            return Ok(vec![EOT]);
        }
        let mut out = Vec::new();
        body(self, style, 0, &mut out)?;
        out.extend(style.line_end());
        Ok(out)
    }
}

fn body(message: &Message, style: Style, depth: usize, out: &mut Vec<u8>) -> Result<(), WireError> {
    let (colon, done, error) = match style {
        Style::FutureCamera => (":", ":Done", "Error:"),
        Style::Client | Style::Camera => (": ", ";", "ERROR:"),
    };
    match message {
        _ if depth > MAX_NESTING => return Err(WireError::TooDeep),
        Message::Group(commands) => {
            for (index, member) in commands.iter().enumerate() {
                out.extend((index > 0).then_some(b' '));
                command(member, style, out)?;
            }
        }
        Message::Done(name) => out.extend(format!("{name}{done}").bytes()),
        Message::Error { name, text } => {
            out.extend(name.iter().flat_map(|name| format!("{name}{colon}").into_bytes()));
            out.extend(format!("{error} {}", one_line(text)?).trim_end().bytes());
        }
        Message::Status { name, body: inner } => {
            out.extend(format!("{name}{colon}").bytes());
            body(inner, style, depth + 1, out)?;
        }
        Message::Text(text) => out.extend(one_line(text)?.bytes()),
        Message::End => return Err(WireError::Unwritable("<EOT> must stand alone".into())),
    }
    Ok(())
}

fn command(command: &Command, style: Style, out: &mut Vec<u8>) -> Result<(), WireError> {
    match command {
        Command::Run(name) => out.extend(name.to_string().bytes()),
        Command::Inquire(name) => out.extend(format!("{name}?").bytes()),
        Command::Assign(name, value) => assignment(name, value, style, out)?,
    }
    Ok(())
}

pub(super) fn assignment(
    name: &Reference,
    value: &Value,
    style: Style,
    out: &mut Vec<u8>,
) -> Result<(), WireError> {
    out.extend(format!("{name}=").bytes());
    match value {
        Value::Integer(number) => out.extend(number.to_string().bytes()),
        Value::Real(number) => out.extend(real(*number).bytes()),
        Value::Text(text) => out.extend(string(text, style)?.bytes()),
        Value::Word(word) => out.extend(bare(word)?.bytes()),
        Value::Block(block) => {
            for piece in block.as_sent() {
                out.extend_from_slice(&piece);
            }
        }
    }
    Ok(())
}

/// The grammar has no real without a point. Rust never writes an exponent here.
fn real(number: f64) -> String {
    let point = if number.fract() == 0.0 { ".0" } else { "" };
    format!("{number}{point}").to_lowercase()
}

fn string(text: &str, style: Style) -> Result<String, WireError> {
    let fits_quotes = !text.contains(|c: char| c == '"' || c.is_control());
    let depth = text.chars().try_fold(0, |depth: usize, c| match c {
        '{' => Some(depth + 1).filter(|&depth| depth < MAX_NESTING),
        '}' => depth.checked_sub(1),
        _ => Some(depth),
    });
    let fits_braces = depth == Some(0);
    if fits_quotes && (style == Style::FutureCamera || !fits_braces) {
        Ok(format!("\"{text}\""))
    } else if fits_braces {
        Ok(format!("{{{text}}}"))
    } else {
        Err(WireError::Unwritable(format!("{text:?} fits neither quotes nor braces")))
    }
}

fn bare(word: &str) -> Result<&str, WireError> {
    if word.is_empty() || word.contains(|c: char| !c.is_ascii_graphic() || "\"{}".contains(c)) {
        return Err(WireError::Unwritable(format!("{word:?} is not one word")));
    }
    Ok(word)
}

fn one_line(text: &str) -> Result<&str, WireError> {
    if text.contains(char::is_control) {
        return Err(WireError::Unwritable(format!("{text:?} has a line end or control character")));
    }
    Ok(text)
}
