//! `info`, `list`, `get` and `set`.

use crate::base::failure::Result;
use crate::base::record::{Record, Value};
use crate::context::Context;
use crate::context::sharing::Role;
use crate::verbs::camera::{Camera, Change, Setting};
use crate::verbs::reader::Reader;

/// Parses one `NAME=VALUE` argument.
pub fn change(typed: &str) -> Result<Change, &'static str> {
    match typed.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => {
            Ok(Change { name: name.trim_matches(' ').into(), value: value.into() })
        }
        _ => Err("write NAME=VALUE, with no space around the sign, and in quotes if it has others"),
    }
}

pub async fn info(camera: &mut impl Camera, context: &Context) -> Result<()> {
    let mut camera = Reader::new(camera, Role::Reading, context);
    let info = camera.info().await?;
    let settings = if context.console.is_json() { Vec::new() } else { camera.list().await? };
    let row = |(name, value): &(String, Value)| {
        let setting =
            settings.iter().find(|it| it.name == *name || it.alias.as_ref() == Some(name));
        let unit = setting.and_then(|it| it.unit.as_ref()).filter(|_| value.as_number().is_some());
        vec![name.clone(), unit.map_or(value.to_string(), |unit| format!("{value} {unit}"))]
    };
    context.console.columns(info.0.iter().map(row).collect(), &info);
    Ok(())
}

pub async fn list(camera: &mut impl Camera, context: &Context) -> Result<()> {
    let settings = camera.list().await?;
    let has_aliases = settings.iter().any(|setting| setting.alias.is_some());
    let mut titles = vec!["name", "type", "access", "unit", "values", "meaning"];
    let mut rows: Vec<_> = settings.iter().map(row).collect();
    if has_aliases {
        titles.insert(1, "alias");
        for (row, setting) in rows.iter_mut().zip(&settings) {
            row.insert(1, setting.alias.clone().unwrap_or_default());
        }
    }
    context.console.table(&titles, rows, &settings);
    Ok(())
}

fn row(setting: &Setting) -> Vec<String> {
    let access = match (setting.readable, setting.writable) {
        (true, true) => "rw",
        (true, false) => "ro",
        (false, true) => "wo",
        (false, false) => "-",
    };
    let values = match (setting.min, setting.max) {
        _ if !setting.choices.is_empty() => setting.choices.join("|"),
        (Some(min), Some(max)) => format!("{min} to {max}"),
        (Some(min), None) => format!("from {min}"),
        (None, Some(max)) => format!("up to {max}"),
        (None, None) => String::new(),
    };
    let Setting { name, kind, unit, meaning, .. } = setting.clone();
    vec![name, kind.into(), access.into(), unit.unwrap_or_default(), values, meaning]
}

pub async fn get(camera: &mut impl Camera, names: &[String], context: &Context) -> Result<()> {
    let values = Reader::new(camera, Role::Reading, context).get(names).await?;
    match &values.0[..] {
        [(_, value)] => context.console.result([value.to_string()], &values),
        _ => context.console.assignments(&values),
    }
    Ok(())
}

pub async fn set(camera: &mut impl Camera, changes: &[Change], context: &Context) -> Result<()> {
    let _whole = context.stop.defer("some of the values may have been set");
    let mut taken = Record::default();
    let result = camera.set(changes, &mut taken).await;
    if taken.0.is_empty() {
        return result;
    }
    context.console.assignments(&taken);
    result.map_err(|failure| failure.after_setting(&taken))
}
