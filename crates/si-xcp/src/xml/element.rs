//! Tags and their text, in any spelling.

use camcore::text::parse_integer;
use roxmltree::Node;

use crate::wire::WireError;

/// The child elements, each with its tag in lower case and with underscores.
pub(super) fn children<'a, 'i>(node: Node<'a, 'i>) -> impl Iterator<Item = (String, Node<'a, 'i>)> {
    node.children().filter(Node::is_element).map(|child| (tag(child), child))
}

pub(super) fn tag(node: Node) -> String {
    node.tag_name().name().to_ascii_lowercase().replace('-', "_")
}

/// All text inside an element, with a space between that of nested ones.
pub(super) fn text(node: Node) -> String {
    let mut text = String::new();
    for inner in node.descendants() {
        if inner.is_text() {
            text.push_str(inner.text().unwrap_or_default());
        } else if inner.is_element() && !text.ends_with(char::is_whitespace) {
            text.push(' ');
        }
    }
    text.trim().into()
}

/// An unknown element, to be kept.
pub(super) fn unknown(node: Node) -> (String, String) {
    (node.tag_name().name().into(), text(node).split_whitespace().collect::<Vec<_>>().join(" "))
}

/// `None` for an empty element. A guess here could scale a value wrongly, so there is none.
pub(super) fn parsed<T>(
    node: Node,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<Option<T>, WireError> {
    let text = text(node);
    if text.is_empty() {
        return Ok(None);
    }
    parse(&text).map(Some).ok_or_else(|| {
        let line = node.document().text_pos_at(node.range().start).row;
        WireError::Malformed(format!("line {line}: {text:?} is not a valid <{}>", tag(node)))
    })
}

pub(super) fn integer(node: Node) -> Result<Option<i64>, WireError> {
    parsed(node, |text| {
        let whole = || text.parse::<f64>().ok().filter(|it| it.fract() == 0.0).map(|it| it as i64);
        parse_integer(text).ok().or_else(whole)
    })
}

/// Anything but zero is set, also the empty tag.
pub(super) fn flag(node: Node) -> bool {
    let text = text(node).to_ascii_lowercase();
    parse_integer(&text) != Ok(0) && !matches!(text.as_str(), "false" | "no")
}
