//! The camera's files and their records as tables.

use std::io::IsTerminal;
use std::path::Path;

use camcore::text::decode;
use serde_json::{Value as Json, json};
use si_xcp::wire::MAX_FILE;
use si_xcp::xml::{Document, Extra, FileEntry, Kind, Part};
use si_xcp::{Item, Scale};

use super::settings::{row, unit, value, warn_of_dead_gauges};
use crate::base::console::Console;
use crate::base::failure::{Failure, Result};
use crate::context::user_file;

/// Rows under their titles, each with its JSON.
struct Table {
    titles: &'static [&'static str],
    rows: Vec<(Vec<String>, Json)>,
}

impl Table {
    fn json(&self) -> Json {
        self.rows.iter().map(|(_, json)| json.clone()).collect()
    }

    /// A column that is empty throughout is left out.
    fn print(&self, json: &Json, console: &Console) {
        let is_used = |column: &usize| self.rows.iter().any(|(row, _)| !row[*column].is_empty());
        let columns: Vec<usize> = (0..self.titles.len()).filter(is_used).collect();
        let titles: Vec<&str> = columns.iter().map(|&column| self.titles[column]).collect();
        let cells = |row: &[String]| columns.iter().map(|&column| row[column].clone()).collect();
        console.table(&titles, self.rows.iter().map(|(row, _)| cells(row)).collect(), json);
    }
}

pub fn status(items: &[Item], scale: Scale, console: &Console) {
    warn_of_dead_gauges(items, console);
    let rows = items.iter().map(|item| {
        let cells = vec![
            item.label().into(),
            value(item, scale).to_string(),
            unit(item, scale).unwrap_or_default(),
            extra_text(&item.extra),
        ];
        (cells, item_json(item, scale))
    });
    let table = Table { titles: &["name", "value", "unit", "other"], rows: rows.collect() };
    table.print(&table.json(), console);
}

pub fn files(files: &[FileEntry], console: &Console) {
    let table = file_table(files);
    table.print(&table.json(), console);
}

pub fn commands(commands: &[Item], scale: Scale, console: &Console) {
    let rows = commands.iter().map(|command| {
        let name = command.alias().unwrap_or_default();
        let argument = command.arguments(scale);
        let json = json!({
            "name": name,
            "meaning": command.name,
            "argument": argument,
            "choices": command.choices(scale),
        });
        (vec![name.into(), argument.unwrap_or_default(), command.name.clone()], json)
    });
    let table = Table { titles: &["name", "argument", "meaning"], rows: rows.collect() };
    table.print(&table.json(), console);
}

/// A pipe or file gets the exact bytes, and a terminal gets them as text.
pub fn file(name: &str, bytes: &[u8], console: &Console) {
    if console.is_json() || std::io::stdout().is_terminal() {
        let text = decode(bytes);
        let lines = text.lines().map(|line| line.replace('\t', "    "));
        console.result(lines, &json!({ "name": name, "text": text }));
    } else {
        console.print(bytes);
    }
}

pub fn saved(path: &Path, scale: Scale, console: &Console) -> Result<()> {
    let bytes = user_file::read_bytes(path, MAX_FILE as u64 >> 20)?;
    let document = Document::parse(&bytes).map_err(|why| {
        Failure::usage(format!("cannot read {}: {why}", path.display()))
            .advise("`camctl si fetch NAME > FILE` saves a camera's file")
    })?;
    warn_of_dead_gauges(&document.items, console);
    let kind = match document.kind {
        Kind::Files => "files",
        Kind::Status => "status",
        Kind::QuickStatus => "quick_status",
        Kind::Parameters => "parameters",
        Kind::QuickParameters => "quick_parameters",
        Kind::ImageHeader => "image_header",
        Kind::Software => "software",
        _ => "unknown",
    };
    let tables = [
        item_table(&document.items, scale),
        file_table(&document.files),
        part_table(&document.parts),
    ];
    if console.is_json() {
        let [items, files, parts] = tables.map(|table| table.json());
        let extra = extra_json(&document.extra);
        let json =
            json!({ "kind": kind, "items": items, "files": files, "parts": parts, "extra": extra });
        console.result([""], &json);
        return Ok(());
    }
    for table in tables.iter().filter(|table| !table.rows.is_empty()) {
        table.print(&Json::Null, console);
    }
    console.result(document.extra.iter().map(|(tag, text)| format!("<{tag}> {text}")), &());
    Ok(())
}

fn item_table(items: &[Item], scale: Scale) -> Table {
    let rows = items.iter().map(|item| {
        let values = match item.range(scale) {
            (Some(min), Some(max)) => format!("{min} to {max}"),
            _ => item.choices(scale).join("|"),
        };
        let cells = vec![
            item.list.clone(),
            item.index.map(|index| index.to_string()).unwrap_or_default(),
            item.post_name.clone().unwrap_or_default(),
            item.name.clone(),
            value(item, scale).to_string(),
            unit(item, scale).unwrap_or_default(),
            values,
            extra_text(&item.extra),
        ];
        (cells, item_json(item, scale))
    });
    let titles = &["list", "index", "post name", "name", "value", "unit", "values", "other"];
    Table { titles, rows: rows.collect() }
}

fn item_json(item: &Item, scale: Scale) -> Json {
    let setting = row(item, scale);
    json!({
        "name": item.name,
        "alias": setting.alias,
        "list": item.list,
        "index": item.index,
        "value": value(item, scale),
        "unit": setting.unit,
        "raw": value(item, Scale::Raw),
        "unit_type": item.unit.code(),
        "step": item.step,
        "writable": item.is_writable,
        "min": setting.min,
        "max": setting.max,
        "choices": setting.choices,
        "extra": extra_json(&item.extra),
    })
}

fn file_table(files: &[FileEntry]) -> Table {
    let rows = files.iter().map(|file| {
        let flags = [
            ("brief", file.brief),
            ("read_only", file.read_only),
            ("volatile", file.volatile),
            ("parameter", file.parameter),
            ("status", file.status),
            ("command_file", file.command_file),
            ("software_summary", file.software_summary),
        ];
        let mut json = json!({ "name": file.name, "content_type": file.content_type });
        for (name, flag) in &flags {
            json[name] = json!(flag);
        }
        json["extra"] = extra_json(&file.extra);
        let set: Vec<&str> = flags.iter().filter(|it| it.1 == Some(true)).map(|it| it.0).collect();
        let kind = file.content_type.clone().unwrap_or_default();
        (vec![file.name.clone(), kind, set.join(","), extra_text(&file.extra)], json)
    });
    Table { titles: &["name", "type", "flags", "other"], rows: rows.collect() }
}

fn part_table(parts: &[Part]) -> Table {
    let rows = parts.iter().map(|Part { name, number, revision, extra, .. }| {
        let json = json!({ "name": name, "number": number, "revision": revision, "extra": extra_json(extra) });
        (vec![name.clone(), number.clone(), revision.clone(), extra_text(extra)], json)
    });
    Table { titles: &["name", "part number", "revision", "other"], rows: rows.collect() }
}

fn extra_text(extra: &Extra) -> String {
    extra.iter().map(|(tag, text)| format!("{tag}={text}")).collect::<Vec<_>>().join(", ")
}

fn extra_json(extra: &Extra) -> Json {
    extra.iter().map(|(tag, text)| json!({ "tag": tag, "text": text })).collect()
}
