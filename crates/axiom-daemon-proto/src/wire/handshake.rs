//! The list of parameters that a daemon offers, which is also the form of `description.json`.

use std::collections::BTreeMap;

use camcore::text::parse_real;
use serde::Serialize;
use serde_json::{Value, json};

use super::{CONFIG_REGISTER, IMAGE_SENSOR, json_text};

/// One entry of the handshake. It serialises to the daemon's JSON, with any keys unknown here.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// The module that has it.
    pub module: String,
    /// Its name.
    pub parameter: String,
    /// If there are any, the only values. They travel as indexes, except for a register field,
    /// and for a gain on a daemon that takes gains by value.
    pub possible_values: Vec<String>,
    /// As it travels. For a gain, apertus's daemon gives the last index that it was sent, which
    /// need not be what the sensor has.
    pub current_value: String,
    /// A value, not an index.
    pub default_value: String,
    /// The least and the greatest value.
    pub range: Option<(f64, f64)>,
    /// Whether it cannot be set.
    pub read_only: bool,
    /// Its meaning, if the daemon gives one.
    pub description: String,
    /// Whether it takes any text. This crate's daemon says so with `"type": "text"`.
    pub(crate) is_text: bool,
    /// The entry as it was read.
    source: BTreeMap<String, Value>,
}

const KEYS: [&str; 9] = [
    "currentValue",
    "defaultValue",
    "description",
    "lastValue",
    "module",
    "parameter",
    "possibleValues",
    "range",
    "readOnly",
];

impl Parameter {
    /// Whether this entry forbids writing whole registers.
    pub(crate) fn locks_registers(&self) -> bool {
        self.is_config_register() && self.read_only
    }

    pub(crate) fn is_config_register(&self) -> bool {
        self.module == IMAGE_SENSOR && self.parameter == CONFIG_REGISTER
    }

    /// Its name as a setting: `MODULE.NAME`, or `NAME` alone in `image_sensor`.
    pub(crate) fn full_name(&self) -> String {
        match self.module.as_str() {
            IMAGE_SENSOR => self.parameter.clone(),
            module => format!("{module}.{}", self.parameter),
        }
    }

    /// Reads a JSON array of entries, or one entry alone.
    pub(crate) fn parse_all(json: &str) -> Result<Vec<Self>, String> {
        let not_json = |error| format!("it must be JSON alone, with no comments: {error}");
        if json.trim().is_empty() {
            return Err("it is empty".into());
        }
        let entries = match serde_json::from_str(json).map_err(not_json)? {
            Value::Array(entries) => entries,
            entry => vec![entry],
        };
        let parse = |(index, entry): (usize, Value)| {
            Self::parse(entry).map_err(|why| format!("entry {}: {why}", index + 1))
        };
        entries.into_iter().enumerate().map(parse).collect()
    }

    fn parse(entry: Value) -> Result<Self, String> {
        let Value::Object(entry) = entry else { return Err("it is not an object".into()) };
        let source: BTreeMap<_, _> =
            entry.into_iter().map(|(key, value)| (usual_spelling(key), value)).collect();
        let plain = |key: &str, value: &Value| {
            let text = json_text(value).ok_or_else(|| format!("{key} must be a text or a number"));
            text.map(|text| text.trim().to_owned())
        };
        let text = |key: &str| plain(key, source.get(key).unwrap_or(&Value::Null));
        let name = |key: &str| match text(key)? {
            name if name.is_empty() => Err(format!("it has no {key}")),
            name => Ok(name),
        };
        let list = |key: &str| match source.get(key) {
            None | Some(Value::Null) => Ok(Vec::new()),
            Some(Value::Array(items)) => items.iter().map(|item| plain(key, item)).collect(),
            Some(_) => Err(format!("{key} must be a list")),
        };
        Ok(Self {
            module: name("module")?,
            parameter: name("parameter")?,
            possible_values: list("possibleValues")?,
            current_value: text("currentValue")?,
            default_value: text("defaultValue")?,
            range: match &list("range")?[..] {
                [min, max, ..] => parse_real(min).ok().zip(parse_real(max).ok()),
                _ => None,
            },
            read_only: match text("readOnly")?.to_ascii_lowercase().as_str() {
                "true" | "1" => true,
                "false" | "0" | "" => false,
                _ => return Err("readOnly must be true or false".into()),
            },
            description: text("description")?,
            is_text: source.get("type").is_some_and(|kind| kind == "text"),
            source,
        })
    }
}

#[cfg(feature = "daemon")]
impl Parameter {
    /// An entry with nothing but its name.
    pub(crate) fn read_only(module: &str, parameter: &str) -> Self {
        Self {
            module: module.into(),
            parameter: parameter.into(),
            possible_values: Vec::new(),
            current_value: String::new(),
            default_value: String::new(),
            range: None,
            read_only: true,
            description: String::new(),
            is_text: false,
            source: BTreeMap::new(),
        }
    }

    /// Clients match names in any letter case.
    pub(crate) fn has_name_of(&self, other: &Self) -> bool {
        self.module == other.module && self.parameter.eq_ignore_ascii_case(&other.parameter)
    }

    /// This entry, with what it leaves open taken from a handler's `own`.
    pub(crate) fn completed_by(&self, own: &Self) -> Self {
        let mut entry = self.clone();
        entry.parameter.clone_from(&own.parameter);
        entry.read_only |= own.read_only;
        entry.is_text = own.is_text;
        entry.source.remove("type");
        if entry.range.is_none() {
            entry.range = own.range;
            entry.source.remove("range");
        }
        if entry.possible_values.is_empty() {
            entry.possible_values.clone_from(&own.possible_values);
        }
        if entry.default_value.is_empty() {
            entry.default_value.clone_from(&own.default_value);
        }
        if entry.description.is_empty() {
            entry.description.clone_from(&own.description);
            entry.source.remove("description");
        }
        entry
    }
}

/// `possibleValues` for `PossibleValues` or `possible_values`.
fn usual_spelling(key: String) -> String {
    let letters = key.replace(['_', '-', ' '], "");
    KEYS.iter().find(|usual| usual.eq_ignore_ascii_case(&letters)).map_or(key, |&it| it.into())
}

impl Serialize for Parameter {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut entry = self.source.clone();
        entry.entry("lastValue".into()).or_insert(json!(""));
        let range = self.range.map_or(json!([]), |(min, max)| json!([min, max]));
        entry.entry("range".into()).or_insert(range);
        if !self.description.is_empty() {
            entry.entry("description".into()).or_insert(json!(self.description));
        }
        if self.is_text {
            entry.insert("type".into(), json!("text"));
        }
        let known = [
            ("module", json!(self.module)),
            ("parameter", json!(self.parameter)),
            ("possibleValues", json!(self.possible_values)),
            ("currentValue", json!(self.current_value)),
            ("defaultValue", json!(self.default_value)),
            ("readOnly", json!(self.read_only)),
        ];
        entry.extend(known.map(|(key, value)| (key.to_owned(), value)));
        entry.serialize(serializer)
    }
}
