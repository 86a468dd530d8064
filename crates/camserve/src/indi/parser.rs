//! Cuts a stream of XML without a root into INDI's messages.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion, escape};

/// In bytes. The driver takes no BLOBs, so real messages are far shorter.
pub(super) const LONGEST_MESSAGE: usize = 64 * 1024;
/// The root of a saved configuration. It is passed over.
pub(super) const ROOT: &str = "INDIDriver";
/// How messages begin. They never nest, so after a broken one reading goes on at one of these.
const STARTS: [&str; 9] = [
    "<new",
    "<set",
    "<defNumberVector",
    "<defSwitchVector",
    "<defTextVector",
    "<getProperties",
    "<delProperty",
    "<enableBLOB",
    "<message",
];
/// So many bytes at the end may be the first part of one of those.
const LONGEST_START: usize = 16;

/// An element with its children. What is absent is empty.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Message {
    pub tag: String,
    pub device: String,
    pub name: String,
    pub state: String,
    /// Each child's name and trimmed text.
    pub members: Vec<(String, String)>,
}

#[derive(Debug, Default)]
pub(super) struct Parser {
    buffer: Vec<u8>,
    /// Whether the rest of a broken message is still being dropped.
    is_skipping: bool,
}

impl Parser {
    pub fn feed(&mut self, bytes: &[u8]) {
        self.buffer.extend(bytes);
    }

    /// Whether a message has begun and not ended.
    pub fn is_in_message(&self) -> bool {
        !self.buffer.trim_ascii().is_empty()
    }

    /// The next message or why it is refused, or `None` until more has been fed.
    pub fn next(&mut self) -> Option<Result<Message, String>> {
        if self.is_skipping {
            let start = find_start(&self.buffer);
            self.buffer.drain(..start.unwrap_or(self.buffer.len().saturating_sub(LONGEST_START)));
            start?;
            self.is_skipping = false;
        }
        let why = loop {
            self.buffer.drain(..self.buffer.len() - self.buffer.trim_ascii_start().len());
            // What follows the last tag may end within a character or an entity.
            let allowed = &self.buffer[..self.buffer.len().min(LONGEST_MESSAGE)];
            let end = allowed.iter().rposition(|&byte| byte == b'>').map_or(0, |at| at + 1);
            match parse(&allowed[..end]) {
                Ok(Some((length, message))) => {
                    self.buffer.drain(..length);
                    if let Some(message) = message {
                        return Some(Ok(message));
                    }
                }
                Ok(None) if self.buffer.len() > LONGEST_MESSAGE => {
                    break format!("an element is longer than {LONGEST_MESSAGE} bytes");
                }
                Ok(None) if find_start(self.buffer.get(1..)?).is_none() => return None,
                Ok(None) => break "an element is not closed".into(),
                Err(why) => break why.to_string().chars().take(200).collect(),
            }
        };
        self.buffer.remove(0);
        self.is_skipping = true;
        Some(Err(why))
    }
}

fn find_start(bytes: &[u8]) -> Option<usize> {
    let is_start = |rest: &[u8]| STARTS.iter().any(|start| rest.starts_with(start.as_bytes()));
    (0..bytes.len()).find(|&at| bytes[at] == b'<' && is_start(&bytes[at..]))
}

type Fault = Box<dyn std::error::Error>;

/// The length of the first item, with its message unless it is a comment or the like. `None` if the
/// item is not whole.
fn parse(bytes: &[u8]) -> Result<Option<(usize, Option<Message>)>, Fault> {
    let mut reader = Reader::from_reader(bytes);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_unmatched_ends = true;
    let (mut message, mut depth) = (None::<Message>, 0);
    loop {
        let event = match reader.read_event() {
            Ok(Event::Eof) | Err(quick_xml::Error::Syntax(_)) => return Ok(None),
            event => event?,
        };
        let members = message.as_mut().map(|it| &mut it.members);
        let mut text = String::new();
        match (event, depth, members) {
            (Event::Start(tag), 0, _) if tag.name().0 == ROOT => {}
            (Event::End(tag), 0, _) if tag.name().0 == ROOT => {}
            (Event::Start(tag), 0, _) => {
                let [device, name, state] = attributes(&tag, ["device", "name", "state"])?;
                let tag = tag.name().0.into();
                message = Some(Message { tag, device, name, state, members: vec![] });
                depth = 1;
            }
            (Event::Start(tag), 1, Some(members)) => {
                let [name] = attributes(&tag, ["name"])?;
                members.push((name, String::new()));
                depth = 2;
            }
            (Event::Start(_), ..) => return Err("elements are nested too deeply".into()),
            (Event::End(tag), 0, _) => return Err(format!("</{}> ends nothing", &*tag).into()),
            (Event::End(_), ..) => depth -= 1,
            (Event::Text(it), ..) => text = it.xml10_content().into(),
            (Event::CData(it), ..) => text = it.xml10_content().into(),
            (Event::GeneralRef(it), ..) => text = escape::unescape(&format!("&{};", &*it))?.into(),
            (Event::DocType(_), ..) => return Err("a document type is not allowed".into()),
            _ => {}
        }
        match (depth, message.as_mut().and_then(|it| it.members.last_mut())) {
            (0, _) if !text.trim().is_empty() => {
                return Err("text stands outside an element".into());
            }
            (0, _) => break,
            (2, Some((_, value))) => value.push_str(&text),
            _ => {}
        }
    }
    for (_, value) in message.iter_mut().flat_map(|it| &mut it.members) {
        *value = value.trim().into();
    }
    Ok(Some((bytes.len() - reader.get_ref().len(), message)))
}

fn attributes<const N: usize>(tag: &BytesStart<'_>, keys: [&str; N]) -> Result<[String; N], Fault> {
    let mut values = keys.map(|_| String::new());
    for attribute in tag.attributes() {
        let attribute = attribute?;
        if attribute.value.contains('<') {
            return Err("an attribute holds a <".into());
        } else if let Some(place) = keys.iter().position(|&key| key == attribute.key.0) {
            values[place] = attribute.normalized_value(XmlVersion::Explicit1_0)?.trim().into();
        }
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    const GOOD: &str = "<?xml version='1.0'?>\n<newTextVector device='A &amp; B' name=\"P\">\n\
        <!-- note --><oneText name='x'>\n  é &lt;&#65;> <![CDATA[&]]>\n</oneText><oneText name='y'/>\
        </newTextVector>";

    fn read(stream: &[u8], step: usize) -> Vec<Result<Message, String>> {
        let mut parser = Parser::default();
        let mut all = Vec::new();
        for piece in stream.chunks(step) {
            parser.feed(piece);
            all.extend(std::iter::from_fn(|| parser.next()));
            assert!(parser.buffer.len() <= LONGEST_MESSAGE);
        }
        all
    }

    fn good() -> Result<Message, String> {
        let members = vec![("x".into(), "é <A> &".into()), ("y".into(), String::new())];
        let (tag, device, name) = ("newTextVector".into(), "A & B".into(), "P".into());
        Ok(Message { tag, device, name, members, ..Message::default() })
    }

    #[test]
    fn a_message_may_be_cut_anywhere() {
        for step in 1..=GOOD.len() {
            assert_eq!(read(GOOD.repeat(2).as_bytes(), step), [good(), good()], "{step}");
        }
    }

    #[test]
    fn the_message_after_a_broken_one_is_read() {
        let long =
            format!("<newTextVector><oneText>{}</oneText></newTextVector>", "a".repeat(70_000));
        let broken: [&[u8]; 11] = [
            b"hello",
            b"</a>",
            b"<newTextVector device='A",
            b"<newTextVector device=A/>",
            b"<newTextVector><oneText>",
            b"<newTextVector></oneText>",
            b"<a><b><c/></b></a>",
            b"<a><b>&x;</b></a>",
            b"<a><b>\xff</b></a>",
            b"<!DOCTYPE a [<!ENTITY x 'y'>]>",
            long.as_bytes(),
        ];
        for bytes in broken {
            for step in [1 + bytes.len() / 50, 100_000] {
                let all = read(&[bytes, GOOD.as_bytes()].concat(), step);
                let shown = String::from_utf8_lossy(&bytes[..bytes.len().min(40)]);
                assert!(all.len() == 2 && all[0].is_err(), "{shown} by {step}: {all:?}");
                assert_eq!(all[1], good(), "{shown}");
            }
        }
    }
}
