//! From a file's bytes to its text.

use camcore::text::decode_unicode;
use encoding_rs::{Encoding, UTF_8};

use crate::wire::WireError;

/// The XML alone, without what a terminal program captures around it.
pub(crate) fn text_of(bytes: &[u8]) -> Result<String, WireError> {
    let mut text = decode_unicode(bytes).map_or_else(|| decode_legacy(bytes), Ok)?;
    let end = end_of_root(&text);
    text.truncate(end.unwrap_or(text.trim_end_matches(['\0', '\u{1a}']).len()));
    let start = text.find('<').ok_or(WireError::Malformed("it holds no XML".into()))?;
    text.drain(..start);
    Ok(text)
}

/// Where the last `</si_data>` ends, in any spelling that the reader takes.
fn end_of_root(text: &str) -> Option<usize> {
    text.rmatch_indices("</").find_map(|(start, _)| {
        let (name, rest) = text[start + 2..].split_at_checked("si_data".len())?;
        name.replace('-', "_").eq_ignore_ascii_case("si_data").then_some(())?;
        Some(text.len() - rest.trim_start().strip_prefix('>')?.len())
    })
}

/// Bytes that are not Unicode are Latin-1, unless the file says otherwise.
fn decode_legacy(bytes: &[u8]) -> Result<String, WireError> {
    let latin_1 = |bytes: &[u8]| bytes.iter().copied().map(char::from).collect::<String>();
    let declared = declared_encoding(&latin_1(&bytes[..bytes.len().min(256)]));
    let name = declared.as_deref().unwrap_or("utf-8");
    match Encoding::for_label(name.as_bytes()).map(Encoding::output_encoding) {
        // One stray byte must not spoil the letters that are UTF-8.
        Some(encoding) if encoding == UTF_8 => Ok(bytes
            .utf8_chunks()
            .map(|it| it.valid().to_owned() + &latin_1(it.invalid()))
            .collect()),
        Some(encoding) => Ok(encoding.decode_without_bom_handling(bytes).0.into()),
        None if name == "latin-1" => Ok(latin_1(bytes)),
        None => {
            Err(WireError::Malformed(format!("its encoding, {name}, is unknown: save it as UTF-8")))
        }
    }
}

fn declared_encoding(head: &str) -> Option<String> {
    let declaration = head.split_once("<?xml")?.1.split_once("?>")?.0;
    Some(declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?.to_lowercase())
}
