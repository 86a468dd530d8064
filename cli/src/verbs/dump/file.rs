//! The file that `dump` prints.

use std::path::Path;

use serde_json::json;
use toml_writer::{ToTomlKey, ToTomlValue, TomlKeyBuilder, TomlStringBuilder};

use crate::base::console::Console;
use crate::base::failure::{Failure, Result};
use crate::base::record::{Record, Value};
use crate::context::document::{self, Entry};
use crate::verbs::camera::Restorable;

/// The format's version. Every later release must read every earlier one.
const FORMAT: i64 = 1;

pub struct Dump<'a> {
    pub model: Option<String>,
    pub settings: &'a [Entry],
}

impl<'a> Dump<'a> {
    /// Checks that `entries` are a dump for a camera of `kind`.
    pub fn new(entries: &'a [Entry], path: &Path, kind: &str) -> Result<Self> {
        document::check_distinct(entries)?;
        let find = |key: &str| entries.iter().find(|entry| entry.word() == key);
        let require = |key: &str| {
            find(key).ok_or_else(|| {
                Failure::usage(format!("{} is not a dump: it lacks the key {key}", path.display()))
                    .advise(format!("start from the output of `camctl {kind} dump`"))
            })
        };
        let format = require("format")?;
        if format.text()?.trim() != FORMAT.to_string() {
            let why = format!("this camctl reads format {FORMAT}, not {}", format.text()?);
            return Err(format.error(why).advise("use the camctl that wrote it, or a later one"));
        }
        let camera = require("camera")?;
        if !camera.text()?.trim().eq_ignore_ascii_case(kind) {
            return Err(camera.error(format!("the file is for {}, not {kind}", camera.text()?)));
        }
        let known = ["format", "camera", "model", "settings"];
        if let Some(stray) = entries.iter().find(|entry| !known.contains(&entry.word().as_str())) {
            return Err(stray.unknown(&known));
        }
        let model = find("model").map(Entry::text).transpose()?;
        Ok(Self { model, settings: require("settings")?.table()? })
    }
}

/// Each row has its value, or the reason why it is left out.
pub fn print(
    kind: &str,
    model: &str,
    rows: &[(Restorable, Result<Value, String>)],
    console: &Console,
) {
    let mut lines = vec![
        format!("# Camera settings. To put them back: camctl {kind} restore FILE"),
        format!("format = {FORMAT}"),
        format!("camera = {}", quoted(kind)),
        format!("model = {}", quoted(model)),
        String::new(),
        "[settings]".into(),
    ];
    let mut settings = Record::default();
    for (Restorable { name, meaning, is_cooling }, value) in rows {
        let remark = if *is_cooling { "; needs --cooling" } else { "" };
        lines.push(match value {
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
    console.result(
        lines,
        &json!({ "format": FORMAT, "camera": kind, "model": model, "settings": settings }),
    );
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
    builder.as_unquoted().unwrap_or(builder.as_basic()).to_toml_key()
}

fn quoted(text: &str) -> String {
    TomlStringBuilder::new(text).as_basic().to_toml_value()
}
