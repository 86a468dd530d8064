//! A user's TOML or JSON file as a tree that remembers its lines.

use std::collections::HashSet;
use std::fmt::Display;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use crate::base::failure::{Failure, Result};
use crate::base::record::Value;
use crate::context::user_file;

const LIMIT_MIB: u64 = 4;
pub const BACKSLASH_ADVICE: &str = r"put a path with backslashes in single quotes: 'D:\frames'";

/// One `key = value`, or one table.
#[derive(Debug)]
pub struct Entry {
    pub key: String,
    /// The file and, in TOML, the line.
    place: String,
    node: Node,
}

#[derive(Debug)]
enum Node {
    Scalar(Value),
    Table(Vec<Entry>),
    List(Vec<Node>),
    Other,
}

/// The file's entries in its order. A file that starts with `{` is JSON.
pub fn read(path: &Path) -> Result<Vec<Entry>> {
    let text = user_file::read_text(path, LIMIT_MIB)?;
    let file = path.display().to_string();
    if text.trim_start().starts_with('{') {
        let object = serde_json::from_str(&text);
        return Ok(from_json(
            &object.map_err(|error| Failure::usage(format!("{file}: {error}")))?,
            &file,
        ));
    }
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let line_of = |offset: usize| line_ends.partition_point(|&end| end < offset);
    let place_of = |offset: usize| format!("{file}, line {}", line_of(offset) + 1);
    let table = DeTable::parse(&text).map_err(|error| {
        let offset = error.span().unwrap_or_default().start;
        let line = text.lines().nth(line_of(offset)).unwrap_or_default();
        let shown: String = line.trim().chars().take(80).collect();
        let is_bad_escape = ["escape", "unicode"].iter().any(|it| error.message().contains(it));
        Failure::usage(format!("{}: {}: {shown}", place_of(offset), error.message()))
            .advise(if is_bad_escape { BACKSLASH_ADVICE } else { likely_fix(line) })
    })?;
    Ok(from_toml(table.get_ref(), &place_of))
}

fn likely_fix(line: &str) -> &'static str {
    let code = line.split('#').next().unwrap_or_default();
    if code.contains(['“', '”', '„', '‘', '’']) {
        "use straight quotes"
    } else if code.as_bytes().windows(2).any(|pair| pair[0] == b',' && pair[1].is_ascii_digit()) {
        "write decimals with a point, not a comma"
    } else if code.contains(|c: char| !c.is_ascii()) {
        "outside quotes, type only ASCII: a word processor may have changed a space or a minus"
    } else if code.split_once('=').is_some_and(|(_, value)| is_bare_text(value.trim())) {
        "put a value in quotes unless it is a bare number: it = \"20ms\""
    } else {
        "write each key once, as key = 1.5 or key = \"text\", and start a comment with #"
    }
}

/// Whether a value has letters and no quotes, as a time with its unit or a choice's name does.
fn is_bare_text(value: &str) -> bool {
    value.contains(char::is_alphabetic)
        && !value.contains(['"', '\''])
        && DeValue::parse(value).is_err()
}

fn from_toml(table: &DeTable<'_>, place_of: &impl Fn(usize) -> String) -> Vec<Entry> {
    let mut pairs: Vec<_> = table.iter().collect();
    pairs.sort_by_key(|(key, _)| key.span().start);
    let entries = pairs.into_iter().map(|(key, value)| Entry {
        key: key.get_ref().to_string(),
        place: place_of(key.span().start),
        node: toml_node(value.get_ref(), place_of).unwrap_or(Node::Other),
    });
    entries.collect()
}

fn toml_node(value: &DeValue<'_>, place_of: &impl Fn(usize) -> String) -> Option<Node> {
    match value {
        DeValue::String(text) => Some(Node::Scalar(text.as_ref().into())),
        DeValue::Integer(number) => {
            Some(Node::Scalar(i64::from_str_radix(number.as_str(), number.radix()).ok()?.into()))
        }
        DeValue::Float(number) => Some(Node::Scalar(number.as_str().parse::<f64>().ok()?.into())),
        DeValue::Boolean(flag) => Some(Node::Scalar((*flag).into())),
        DeValue::Datetime(date) => Some(Node::Scalar(date.to_string().into())),
        DeValue::Table(table) => Some(Node::Table(from_toml(table, place_of))),
        DeValue::Array(items) => {
            let nodes = items.iter().map(|item| toml_node(item.get_ref(), place_of));
            nodes.collect::<Option<_>>().map(Node::List)
        }
    }
}

fn from_json(object: &serde_json::Map<String, serde_json::Value>, file: &str) -> Vec<Entry> {
    let entries = object.iter().map(|(key, value)| Entry {
        key: key.clone(),
        place: file.into(),
        node: json_node(value, file),
    });
    entries.collect()
}

fn json_node(value: &serde_json::Value, file: &str) -> Node {
    use serde_json::Value as Json;
    match value {
        Json::Array(items) => Node::List(items.iter().map(|item| json_node(item, file)).collect()),
        Json::String(text) => Node::Scalar(text.as_str().into()),
        Json::Bool(flag) => Node::Scalar((*flag).into()),
        Json::Object(object) => Node::Table(from_json(object, file)),
        other => other
            .as_i64()
            .map(Value::from)
            .or(other.as_f64().map(Value::from))
            .map_or(Node::Other, Node::Scalar),
    }
}

/// Refuses keys that differ only in letter case, since they mean the same.
pub fn check_distinct(entries: &[Entry]) -> Result<()> {
    let mut seen = HashSet::new();
    match entries.iter().find(|entry| !seen.insert(entry.word())) {
        Some(entry) => Err(entry.error(format!("{} stands twice", entry.key))),
        None => Ok(()),
    }
}

impl Entry {
    /// The key in small letters.
    pub fn word(&self) -> String {
        self.key.trim().to_lowercase()
    }

    /// A usage error about this line.
    pub fn error(&self, why: impl Display) -> Failure {
        Failure::usage(format!("{}: {why}", self.place))
    }

    /// `failure`, with this line named if it is the file's fault.
    pub fn blame(&self, failure: Failure) -> Failure {
        match failure.exit {
            crate::base::failure::Exit::Usage => {
                Failure { advice: failure.advice, ..self.error(failure.message) }
            }
            _ => failure,
        }
    }

    /// The error for a key that is none of `known`.
    pub fn unknown(&self, known: &[&str]) -> Failure {
        self.error(format!("unknown key {}", self.key)).advise(
            match camcore::text::closest(&self.key, known.iter().copied()) {
                Some(key) => format!("did you mean {key}?"),
                None => format!("the keys here are {}", known.join(", ")),
            },
        )
    }

    pub fn value(&self) -> Result<&Value> {
        match &self.node {
            Node::Scalar(value)
                if format!("{}{value}", self.key).contains(char::REPLACEMENT_CHARACTER) =>
            {
                Err(self
                    .error(format!("{} has a letter from an unknown code page", self.key))
                    .advise("save the file as UTF-8"))
            }
            Node::Scalar(value) => Ok(value),
            _ => Err(self
                .error(format!("{} takes one number or text", self.key))
                .advise("a key with a point or a space in it needs quotes")),
        }
    }

    pub fn text(&self) -> Result<String> {
        self.value().map(Value::to_string)
    }

    /// A list of whole numbers.
    pub fn integers(&self) -> Result<Vec<i32>> {
        let not_a_list =
            || self.error(format!("{} takes a list of whole numbers, such as [1, 2]", self.key));
        let Node::List(items) = &self.node else { return Err(not_a_list()) };
        let integer = |item: &Node| {
            let Node::Scalar(value) = item else { return Err(not_a_list()) };
            let number = camcore::text::parse_integer(&value.to_string())
                .map_err(|why| self.error(format!("{}: {why}", self.key)))?;
            i32::try_from(number)
                .map_err(|_| self.error(format!("{}: {number} is too large", self.key)))
        };
        items.iter().map(integer).collect()
    }

    pub fn table(&self) -> Result<&[Entry]> {
        match &self.node {
            Node::Table(entries) => check_distinct(entries).map(|()| &entries[..]),
            _ => Err(self.error(format!("{0} must be a table, such as [{0}]", self.key))),
        }
    }
}
