//! The saved file, in the form that INDI's own drivers use: a list of the messages that set it all.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use camcore::text;

use crate::indi::parser::{LONGEST_MESSAGE, Message, Parser, ROOT};
use crate::indi::property::escape;

/// Its entries, in order.
pub(super) fn read(path: &Path) -> Result<Vec<Message>, String> {
    let mut parser = Parser::default();
    // DOS programs end a file with Ctrl-Z.
    parser.feed(read_text(path)?.trim_end_matches(['\u{1a}', '\0']).as_bytes());
    let entries = std::iter::from_fn(|| parser.next()).collect::<Result<_, _>>()?;
    if parser.is_in_message() { Err("it ends within an element".into()) } else { Ok(entries) }
}

pub(super) fn write(path: &Path, entries: &str) -> io::Result<()> {
    replace(path, &format!("<{ROOT}>\n{entries}</{ROOT}>\n"))
}

/// An entry as it was read. `None` for an element that sets no property.
pub(super) fn xml(entry: &Message) -> Option<String> {
    let word = entry.tag.strip_prefix("new")?.strip_suffix("Vector")?;
    let (device, name) = (escape(&entry.device), escape(&entry.name));
    let mut xml = format!("<new{word}Vector device=\"{device}\" name=\"{name}\">\n");
    for (name, text) in &entry.members {
        xml += &format!("  <one{word} name=\"{}\">{}</one{word}>\n", escape(name), escape(text));
    }
    Some(xml + &format!("</new{word}Vector>\n"))
}

/// A file that is missing is empty.
fn read_text(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    match File::open(path)
        .and_then(|it| it.take(LONGEST_MESSAGE as u64 + 1).read_to_end(&mut bytes))
    {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error.to_string()),
        Ok(length) if length > LONGEST_MESSAGE => {
            Err(format!("it is longer than {LONGEST_MESSAGE} bytes"))
        }
        _ => text::decode_unicode(&bytes).ok_or("it is not text in UTF-8 or UTF-16".into()),
    }
}

/// The old file stays until the new one is whole. A link to it stays a link.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let path = path.canonicalize().unwrap_or(path.into());
    if path.exists() && !path.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    let mut file = File::create_new(&draft)?;
    let written = file.write_all(text.as_bytes()).and_then(|()| file.sync_data());
    written.and_then(|()| fs::rename(&draft, &path)).inspect_err(|_| {
        fs::remove_file(&draft).ok();
    })
}
