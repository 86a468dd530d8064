//! The file that `dump` prints.

use std::path::Path;

use serde_json::json;
use toml_writer::{ToTomlKey, ToTomlValue, TomlKeyBuilder, TomlStringBuilder};

use super::Report;
use crate::base::failure::{Failure, Result};
use crate::base::record::{Record, Value};
use crate::base::system::shell;
use crate::context::document::{self, Entry};
use crate::verbs::camera::Restorable;

const VALUES_PER_LINE: usize = 16;

/// The format's versions. Every later release must read every earlier one.
///
/// A dump has the lowest that holds it, so that older programs read all that they can restore.
#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Settings = 1,
    /// Adds `camera_id` and `[tables]`.
    Tables = 2,
}

impl Format {
    fn number(self) -> u8 {
        self as u8
    }

    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Settings => &["format", "camera", "model", "settings"],
            Self::Tables => &["format", "camera", "model", "camera_id", "settings", "tables"],
        }
    }
}

/// A user's file.
pub struct Dump<'a> {
    pub model: Option<String>,
    pub camera_id: Option<String>,
    pub settings: &'a [Entry],
    pub tables: &'a [Entry],
}

impl<'a> Dump<'a> {
    /// Checks that `entries` are a dump for a camera of `kind`, in one of its `formats`.
    pub fn new(entries: &'a [Entry], path: &Path, kind: &str, formats: &[Format]) -> Result<Self> {
        document::check_distinct(entries)?;
        let find = |key: &str| entries.iter().find(|entry| entry.word() == key);
        let require = |key: &str| {
            find(key).ok_or_else(|| {
                Failure::usage(format!("{} is not a dump: it lacks the key {key}", path.display()))
                    .advise(format!("start from the output of `camctl {kind} dump`"))
            })
        };
        let version = require("format")?;
        let camera = require("camera")?;
        if !camera.text()?.trim().eq_ignore_ascii_case(kind) {
            return Err(camera.error(format!("the file is for {}, not {kind}", camera.text()?)));
        }
        let format = find_format(version, formats)?;
        let known = format.keys();
        if let Some(stray) = entries.iter().find(|entry| !known.contains(&entry.word().as_str())) {
            return Err(stray.unknown(known));
        }
        Ok(Self {
            model: find("model").map(Entry::text).transpose()?,
            camera_id: find("camera_id").map(Entry::text).transpose()?,
            settings: require("settings")?.table()?,
            tables: match format {
                Format::Settings => &[],
                Format::Tables => require("tables")?.table()?,
            },
        })
    }
}

fn find_format(version: &Entry, formats: &[Format]) -> Result<Format> {
    let typed = version.text()?;
    let numbers: Vec<String> = formats.iter().map(|format| format.number().to_string()).collect();
    match numbers.iter().position(|number| number == typed.trim()) {
        Some(place) => Ok(formats[place]),
        None => {
            let why = format!("this camctl reads format {}, not {typed}", numbers.join(" or "));
            Err(version.error(why).advise("use the camctl that wrote it, or a later one"))
        }
    }
}

/// A camera's settings, as read for a dump.
pub struct Snapshot {
    pub kind: &'static str,
    pub model: String,
    /// Each has its value, or the reason why it is left out.
    pub rows: Vec<(Restorable, Result<Value, String>)>,
}

/// A camera's table, as read for a dump.
pub struct TableRow {
    pub name: String,
    /// The comment above it.
    pub meaning: String,
    /// Its values, or the reason why it is left out.
    pub values: Result<Vec<i32>, String>,
}

impl Snapshot {
    /// The dump of the settings alone. `remark` is a comment under its title.
    pub fn plain(&self, remark: Option<&str>) -> Report {
        let mut dump = self.head("settings", Format::Settings, remark);
        self.append_settings(&mut dump);
        dump
    }

    pub fn with_tables(&self, camera_id: &str, tables: &[TableRow]) -> Report {
        let mut dump = self.head("settings and tables", Format::Tables, None);
        dump.lines.push(format!("camera_id = {}", quoted(camera_id)));
        dump.json["camera_id"] = json!(camera_id);
        self.append_settings(&mut dump);
        append_tables(tables, &mut dump);
        dump
    }

    fn head(&self, contents: &str, format: Format, remark: Option<&str>) -> Report {
        let Self { kind, model, .. } = self;
        let format = format.number();
        let mut lines =
            vec![format!("# Camera {contents}. To put them back: camctl {kind} restore FILE")];
        lines.extend(remark.map(|remark| format!("# {remark}")));
        lines.push(format!("format = {format}"));
        lines.push(format!("camera = {}", quoted(kind)));
        lines.push(format!("model = {}", quoted(model)));
        Report { lines, json: json!({ "format": format, "camera": kind, "model": model }) }
    }

    fn append_settings(&self, dump: &mut Report) {
        dump.lines.extend([String::new(), "[settings]".into()]);
        let mut settings = Record::default();
        for (Restorable { name, meaning, is_cooling }, value) in &self.rows {
            let remark = if *is_cooling { "; needs --cooling" } else { "" };
            dump.lines.push(match value {
                Ok(value) => {
                    settings.push(name, value.clone());
                    let entry = format!("{} = {}", key(name), literal(value));
                    if meaning.is_empty() && !is_cooling {
                        entry
                    } else {
                        format!("{entry:24} # {meaning}{remark}")
                    }
                }
                Err(why) => format!("# {name} is left out: {why}"),
            });
        }
        dump.json["settings"] = json!(settings);
    }
}

fn append_tables(tables: &[TableRow], dump: &mut Report) {
    dump.lines.extend([String::new(), "[tables]".into()]);
    dump.json["tables"] = json!({});
    for TableRow { name, meaning, values } in tables {
        match values {
            Ok(values) => {
                dump.lines.push(format!("# {meaning}"));
                dump.lines.push(format!("{} = [", key(name)));
                for row in values.chunks(VALUES_PER_LINE) {
                    let cells: String = row.iter().map(|value| format!(" {value},")).collect();
                    dump.lines.push(format!(" {cells}"));
                }
                dump.lines.push("]".into());
                dump.json["tables"][name] = json!(values);
            }
            Err(why) => dump.lines.push(format!("# {name} is left out: {why}")),
        }
    }
}

/// A value as TOML writes it.
pub fn literal(value: &Value) -> String {
    match value {
        Value::Text(text) => quoted(text),
        Value::Real(number) if number.fract() == 0.0 => format!("{number}.0"),
        other => other.to_string().to_lowercase(),
    }
}

fn key(name: &str) -> String {
    let builder = TomlKeyBuilder::new(name);
    shell::protect(builder.as_unquoted().unwrap_or(builder.as_basic()).to_toml_key())
}

fn quoted(text: &str) -> String {
    shell::protect(TomlStringBuilder::new(text).as_basic().to_toml_value())
}
