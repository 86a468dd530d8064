//! From the tree of a file to its records.

use camcore::text::parse_real;
use roxmltree::Node;

use super::element::{children, flag, integer, parsed, tag, text, unknown};
use super::limits::check_records;
use super::{Document, FileEntry, Kind, Part};
use crate::item::mark_dead_gauges;
use crate::wire::WireError;
use crate::{Choice, Flag, Item, UnitType};

type Result<T> = std::result::Result<T, WireError>;

/// Each record holds a copy of its list's name, so that is cut to this many characters.
const LONGEST_LIST_NAME: usize = 80;

pub(super) fn document(root: Node) -> Result<Document> {
    if tag(root) != "si_data" {
        return Err(WireError::Foreign(root.tag_name().name().into()));
    }
    let records = |list: Node| list.children().filter(Node::is_element).count().max(1);
    check_records(root.children().filter(Node::is_element).map(records).sum())?;
    let mut document = Document::default();
    for (tag, node) in children(root) {
        let kind = match tag.as_str() {
            "filelist" => files(node, &mut document),
            "software_summary" => software(node, &mut document),
            "quick_status" => quick_status(node, &mut document)?,
            "status" => list(node, "Status", &mut document).map(|_| Kind::Status)?,
            "list" => list(node, "", &mut document)?,
            _ => {
                document.extra.push(unknown(node));
                Kind::Unknown
            }
        };
        if document.kind == Kind::Unknown || kind == Kind::Parameters {
            document.kind = kind;
        }
    }
    let in_records = (document.items.iter().map(|item| &item.extra))
        .chain(document.files.iter().map(|file| &file.extra))
        .chain(document.parts.iter().map(|part| &part.extra));
    check_records(in_records.map(Vec::len).sum())?;
    mark_dead_gauges(&mut document.items);
    Ok(document)
}

fn files(node: Node, document: &mut Document) -> Kind {
    for (tag, node) in children(node) {
        match tag.as_str() {
            "filename" => document.files.push(FileEntry { name: text(node), ..Default::default() }),
            "file" => document.files.push(file(node)),
            _ => document.extra.push(unknown(node)),
        }
    }
    Kind::Files
}

fn file(node: Node) -> FileEntry {
    let mut file = FileEntry::default();
    for (tag, node) in children(node) {
        let flag = || Some(!text(node).is_empty() && flag(node));
        match tag.as_str() {
            "name" | "filename" => file.name = text(node),
            "content_type" => file.content_type = Some(text(node)),
            "brief" => file.brief = flag(),
            "read_only" => file.read_only = flag(),
            "volatile" => file.volatile = flag(),
            "parameter" => file.parameter = flag(),
            "status" => file.status = flag(),
            "command_file" => file.command_file = flag(),
            "software_summary" => file.software_summary = flag(),
            _ => file.extra.push(unknown(node)),
        }
    }
    file
}

fn software(node: Node, document: &mut Document) -> Kind {
    for (tag, node) in children(node) {
        if tag != "part" {
            document.extra.push(unknown(node));
            continue;
        }
        let mut part = Part::default();
        for (tag, node) in children(node) {
            match tag.as_str() {
                "display" => part.name = text(node),
                "part_number" => part.number = text(node),
                "revision" => part.revision = text(node),
                _ => part.extra.push(unknown(node)),
            }
        }
        document.parts.push(part);
    }
    Kind::Software
}

/// Pairs of `index,value`, split by spaces or line ends. A text value may have spaces of its own.
fn quick_status(node: Node, document: &mut Document) -> Result<Kind> {
    let text = text(node);
    let first = document.items.len();
    for word in text.split_whitespace() {
        let pair = word.split_once(',').and_then(|(index, raw)| Some((index.parse().ok()?, raw)));
        match (pair, document.items[first..].last_mut()) {
            (Some((index, raw)), _) => {
                let list = "Status".into();
                document.items.push(Item {
                    index: Some(index),
                    raw: raw.into(),
                    list,
                    ..Item::blank()
                });
            }
            (None, Some(item)) if item.raw.is_empty() => item.raw = word.into(),
            (None, Some(item)) => item.raw.extend([" ", word]),
            (None, None) => {
                return Err(WireError::Malformed(format!("{word:?} is no index,value pair")));
            }
        }
        check_records(document.items.len())?;
    }
    Ok(Kind::QuickStatus)
}

fn list(node: Node, name: &str, document: &mut Document) -> Result<Kind> {
    let first = document.items.len();
    let (mut name, mut is_read_only, mut kind) = (name.to_owned(), false, Kind::Unknown);
    for (tag, node) in children(node) {
        match tag.as_str() {
            "display" => name = text(node).chars().take(LONGEST_LIST_NAME).collect(),
            "read_only" => is_read_only = flag(node),
            "item" | "parameter" => {
                let item = item(node)?;
                kind = match (tag.as_str(), &item.post_name, item.unit) {
                    _ if kind == Kind::Parameters => kind,
                    ("item", ..) => Kind::ImageHeader,
                    (_, None, UnitType::Unstated) => Kind::QuickParameters,
                    _ => Kind::Parameters,
                };
                document.items.push(item);
            }
            _ => document.extra.push(unknown(node)),
        }
    }
    for item in &mut document.items[first..] {
        item.list.clone_from(&name);
        item.is_writable &= item.post_name.is_some() && !is_read_only;
    }
    Ok(kind)
}

fn item(node: Node) -> Result<Item> {
    let mut item = Item { is_writable: true, ..Item::blank() };
    for (tag, node) in children(node) {
        let words = || Some(text(node)).filter(|text| !text.is_empty());
        match tag.as_str() {
            "display" => item.name = text(node),
            "post_name" => item.post_name = words(),
            "index" => item.index = parsed(node, |text| text.parse().ok())?,
            "value" => {
                item.raw = text(node);
                item.span = node.range();
            }
            "min" => item.min = integer(node)?,
            "max" => item.max = integer(node)?,
            "step" => item.step = parsed(node, |it| parse_real(it).ok().filter(|&it| it != 0.0))?,
            "units" => item.units = words(),
            "selection" => item.selection = words(),
            "read_only" => item.is_writable = !flag(node),
            "unit_type" => match text(node).parse() {
                Ok(code) => item.unit = UnitType::from_code(code),
                Err(_) => item.extra.push(unknown(node)),
            },
            "pull_down" => choice(node, &mut item)?,
            "bit_field" => bit_field(node, &mut item)?,
            // It only counts the menu's entries.
            "entries" => {}
            _ => item.extra.push(unknown(node)),
        }
    }
    Ok(item)
}

/// The number under `number_tag` and the text under `display`.
fn labelled(node: Node, number_tag: &str, item: &mut Item) -> Result<Option<(i64, String)>> {
    let (mut number, mut label) = (None, String::new());
    for (tag, node) in children(node) {
        match tag.as_str() {
            "display" => label = text(node),
            tag if tag == number_tag => number = integer(node)?,
            _ => item.extra.push(unknown(node)),
        }
    }
    Ok(number.map(|number| (number, label)))
}

fn choice(node: Node, item: &mut Item) -> Result<()> {
    let choice = labelled(node, "value", item)?.map(|(number, text)| Choice { number, text });
    item.menu.extend(choice);
    Ok(())
}

/// The names go to the mask's set bits, lowest first.
fn bit_field(node: Node, item: &mut Item) -> Result<()> {
    if let Some((mask, names)) = labelled(node, "mask", item)? {
        let width = if mask < 0 { 32 } else { 63 };
        let bits = (0..width).filter(|bit| mask >> bit & 1 == 1);
        let mut spare = names.split(',').skip(bits.clone().count());
        item.has_spare_names |= spare.any(|name| !name.trim().is_empty());
        let named = bits
            .zip(names.split(','))
            .filter(|(bit, _)| item.flags.iter().all(|it| it.bit != *bit));
        let flags: Vec<Flag> =
            named.map(|(bit, name)| Flag { bit, name: name.trim().into() }).collect();
        item.flags.extend(flags);
    }
    Ok(())
}
