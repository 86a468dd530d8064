//! Refuses XML that would exhaust the parser's stack, memory or time, before it is parsed.
//!
//! The limit on records also holds for a menu's pairs, and for the unknown tags in either. An
//! entity may hold no tag and no other entity, and all of them together may expand to 16 MiB.

use crate::wire::{MAX_FILE, WireError};

pub(super) const MAX_NODES: u32 = 2_000_000;
/// A record takes a hundred times the memory of an empty tag.
const MAX_RECORDS: usize = 200_000;
/// The parser copies all that an element inherits.
const MAX_NAMESPACES: usize = 64;
const MAX_DEPTH: usize = 32;
const MAX_TAG: usize = 4096;
const MAX_ENTITIES: usize = 64;

/// What is malformed is left for the parser, which says where.
pub(super) fn check(text: &str) -> Result<(), WireError> {
    let (mut depth, mut entities, mut longest_entity) = (0_usize, 0, 0);
    let mut namespaces = 0;
    let mut rest = text;
    while let Some(start) = rest.find('<') {
        let Some(length) = markup_length(&rest[start..]) else { break };
        let markup = &rest[start..start + length];
        rest = &rest[start + length..];
        if markup.starts_with("<!ENTITY") {
            entities += 1;
            longest_entity = longest_entity.max(length);
            if markup[1..].contains('<') || markup.replace("&#", "").contains('&') {
                return past("entities, which may hold no tag and no other entity".into());
            }
        } else if markup.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !markup.starts_with("<!") && !markup.starts_with("<?") {
            depth += usize::from(!markup.ends_with("/>"));
            namespaces += markup.matches("xmlns").count();
            if namespaces > MAX_NAMESPACES {
                return past(format!("{MAX_NAMESPACES} declarations of a namespace"));
            } else if depth > MAX_DEPTH {
                return past(format!("{MAX_DEPTH} levels of nesting"));
            } else if length > MAX_TAG {
                return past(format!("{MAX_TAG} bytes in a tag"));
            }
        }
    }
    if entities > MAX_ENTITIES {
        past(format!("{MAX_ENTITIES} entities"))
    } else if text.matches('&').count().saturating_mul(longest_entity) > MAX_FILE {
        past("16 MiB of expanded entities".into())
    } else {
        Ok(())
    }
}

pub(super) fn check_records(count: usize) -> Result<(), WireError> {
    if count > MAX_RECORDS { past("200,000 records or unknown tags".into()) } else { Ok(()) }
}

fn past(limit: String) -> Result<(), WireError> {
    Err(WireError::Malformed(format!("it is past the limit of {limit}")))
}

/// The length of the tag, comment or declaration with which `text` begins.
fn markup_length(text: &str) -> Option<usize> {
    for (open, close) in [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")] {
        if let Some(inside) = text.strip_prefix(open) {
            return Some(open.len() + inside.find(close)? + close.len());
        }
    }
    // The parser ends these at the first `>`, whatever quotes they hold.
    let has_quotes =
        !["<!ELEMENT", "<!ATTLIST", "<!NOTATION"].iter().any(|it| text.starts_with(it));
    let mut quote = None;
    for (position, byte) in text.bytes().enumerate() {
        match (quote, byte) {
            (None, b'"' | b'\'') if has_quotes => quote = Some(byte),
            (None, b'>') => return Some(position + 1),
            (None, b'[') if text.starts_with("<!DOCTYPE") => return Some(position + 1),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    None
}
