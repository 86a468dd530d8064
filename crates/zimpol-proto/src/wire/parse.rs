//! The grammar, applied to the bytes of one whole message.

use bytes::Bytes;
use camcore::text;

use super::block::Shape;
use super::{Block, Command, ETX, Element, MAX_NESTING, SOH, STX};
use super::{Message, Reference, Value, WireError};

/// What fits no rule becomes [`Message::Text`]: cameras say more than their grammar allows.
pub(super) fn message(bytes: &Bytes) -> Result<Message, WireError> {
    Parser::new(bytes).body(0)
}

/// As [`message`], but a block that fits no rule is an error, so that no image vanishes as text.
pub(super) fn message_with_block(bytes: &Bytes) -> Result<Message, WireError> {
    let mut parser = Parser::new(bytes);
    let message = parser.body(0)?;
    if !parser.ended_with_block {
        return Err(WireError::BadBlock("is not the value of a parameter"));
    }
    Ok(message)
}

pub(super) fn whole_reference(text: &str) -> Option<Reference> {
    let mut parser = Parser::new(&Bytes::copy_from_slice(text.as_bytes()));
    parser.reference().filter(|_| parser.at_end() && !text.contains(['\r', '\n']))
}

pub(super) fn whole_shape(bytes: &[u8]) -> Result<Shape, WireError> {
    Parser::new(&Bytes::copy_from_slice(bytes)).shape()
}

struct Parser {
    bytes: Bytes,
    position: usize,
    ended_with_block: bool,
}

impl Parser {
    fn new(bytes: &Bytes) -> Self {
        Self { bytes: bytes.clone(), position: 0, ended_with_block: false }
    }

    fn body(&mut self, depth: usize) -> Result<Message, WireError> {
        if depth > MAX_NESTING {
            return Err(WireError::TooDeep);
        }
        if let Some(text) = self.error_text() {
            return Ok(Message::Error { name: None, text });
        }
        let start = self.position;
        if let Some(name) = self.reference() {
            if self.eat(b':') {
                return Ok(status(name, self.body(depth + 1)?));
            }
            if self.eat(b';') && self.at_end() {
                return Ok(Message::Done(name));
            }
        }
        self.position = start;
        Ok(self.group()?.map_or_else(|| Message::Text(self.text_from(start)), Message::Group))
    }

    /// The words after the keyword `ERROR`, unless a parameter merely has that name.
    fn error_text(&mut self) -> Option<String> {
        let start = self.position;
        let is_keyword = self.identifier().is_some_and(|word| word.eq_ignore_ascii_case("error"));
        if is_keyword && !matches!(self.peek(), Some(b'=' | b'?' | b'[')) {
            self.eat(b':');
            return Some(self.text_from(self.position));
        }
        self.position = start;
        None
    }

    fn group(&mut self) -> Result<Option<Vec<Command>>, WireError> {
        let mut commands = Vec::new();
        while !self.at_end() {
            let Some(name) = self.reference() else { return Ok(None) };
            commands.push(if self.eat(b'?') {
                Command::Inquire(name)
            } else if self.eat(b'=') {
                let Some(value) = self.value(0)? else { return Ok(None) };
                self.ended_with_block = matches!(value, Value::Block(_));
                Command::Assign(name, value)
            } else {
                Command::Run(name)
            });
        }
        Ok((!commands.is_empty()).then_some(commands))
    }

    fn reference(&mut self) -> Option<Reference> {
        let name = self.identifier()?;
        if self.peek() != Some(b'[') {
            return Some(Reference::new(&name, &[]));
        }
        let subscripts = self.bracketed_numbers().filter(|numbers| numbers.len() <= 2)?;
        let subscripts: Result<Vec<u32>, _> = subscripts.into_iter().map(u32::try_from).collect();
        Some(Reference::new(&name, &subscripts.ok()?))
    }

    /// `[1,2]`. The grammar allows an empty subscript, which counts as 0.
    fn bracketed_numbers(&mut self) -> Option<Vec<usize>> {
        let mut numbers = Vec::new();
        while self.eat(if numbers.is_empty() { b'[' } else { b',' }) {
            let digits = self.token(|byte| byte.is_ascii_digit());
            numbers.push(digits.iter().fold(0, |number: usize, digit| {
                number.saturating_mul(10).saturating_add(usize::from(digit - b'0'))
            }));
        }
        self.eat(b']').then_some(numbers)
    }

    fn value(&mut self, depth: usize) -> Result<Option<Value>, WireError> {
        Ok(match self.peek() {
            Some(SOH) => Some(Value::Block(Box::new(self.block(depth + 1)?))),
            Some(b'"') => self.string(b'"', b'"'),
            Some(b'{') => self.string(b'{', b'}'),
            _ => {
                let word = self.token(|byte| byte > b' ');
                (!word.is_empty()).then(|| bare_value(text::decode(word)))
            }
        })
    }

    fn string(&mut self, open: u8, close: u8) -> Option<Value> {
        let inside = &self.bytes[self.position + 1..];
        let mut depth = 1;
        let mut counted =
            inside.iter().take_while(|&&byte| open == b'{' || !matches!(byte, SOH | STX));
        let length = counted.position(|&byte| {
            depth += if byte == close { -1 } else { i32::from(byte == open) };
            depth == 0
        })?;
        self.position += length + 2;
        Some(Value::Text(text::decode(&inside[..length])))
    }

    fn shape(&mut self) -> Result<Shape, WireError> {
        let element = self.identifier().and_then(|name| Element::named(&name));
        let element = element.ok_or(WireError::BadBlock("has an unknown element type"))?;
        let dimensions = self.bracketed_numbers().ok_or(WireError::BadBlock("has no size"))?;
        Shape::new(element, dimensions)
    }

    fn block(&mut self, depth: usize) -> Result<Block, WireError> {
        if depth > MAX_NESTING {
            return Err(WireError::TooDeep);
        }
        self.eat(SOH);
        let start = self.position;
        let shape = self.shape()?;
        let attributes = self.attributes(depth)?;
        let descriptor = self.bytes.slice(start..self.position);
        let data = self.position + 1..self.position + 1 + shape.size();
        if self.bytes.get(data.end) != Some(&ETX) {
            return Err(WireError::BadBlock("does not end where its size says"));
        }
        self.position = data.end + 1;
        Ok(Block { shape, attributes, descriptor, data: self.bytes.slice(data) })
    }

    /// Reads up to `<STX>`, and skips whatever is not an attribute, so that the frame is kept.
    fn attributes(&mut self, depth: usize) -> Result<Vec<(String, Value)>, WireError> {
        let mut attributes = Vec::new();
        while !matches!(self.peek(), Some(STX) | None) {
            let start = self.position;
            if let Some(name) = self.reference()
                && self.eat(b'=')
                && let Some(value) = self.value(depth)?
            {
                attributes.push((name.to_string(), value));
            }
            self.position = self.position.max(start + 1);
        }
        Ok(attributes)
    }

    fn identifier(&mut self) -> Option<String> {
        self.peek().filter(u8::is_ascii_alphabetic)?;
        Some(text::decode(self.token(|byte| byte.is_ascii_alphanumeric() || byte == b'_')))
    }

    fn token(&mut self, belongs: impl Fn(u8) -> bool) -> &[u8] {
        self.peek();
        let rest = &self.bytes[self.position..];
        let length = rest.iter().take_while(|&&byte| belongs(byte)).count();
        self.position += length;
        &rest[..length]
    }

    /// The next byte that is not white space, which is skipped.
    fn peek(&mut self) -> Option<u8> {
        let rest = self.bytes[self.position..].trim_ascii_start();
        self.position = self.bytes.len() - rest.len();
        rest.first().copied()
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.position += usize::from(found);
        found
    }

    fn at_end(&mut self) -> bool {
        self.peek().is_none()
    }

    fn text_from(&self, start: usize) -> String {
        text::decode(self.bytes[start..].trim_ascii())
    }
}

/// `name: body`, where the keywords `Done` and `ERROR` are about `name` itself.
fn status(name: Reference, body: Message) -> Message {
    match body {
        Message::Error { name: None, text } => Message::Error { name: Some(name), text },
        Message::Done(word) if word.is("done") => Message::Done(name),
        Message::Group(group) if matches!(&group[..], [Command::Run(word)] if word.is("done")) => {
            Message::Done(name)
        }
        body => Message::Status { name, body: Box::new(body) },
    }
}

fn bare_value(word: String) -> Value {
    if let Ok(number) = text::parse_integer(&word) {
        return Value::Integer(number);
    }
    // As a real, an integer past 64 bits would lose its last digits.
    let is_integer = word.bytes().skip(1).all(|byte| byte.is_ascii_digit()) && word.len() > 18;
    match word.parse() {
        Ok(number) if !is_integer => Value::Real(number),
        _ => Value::Word(word),
    }
}
