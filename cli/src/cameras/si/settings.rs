//! Items for `info`, `list`, `get`, `set` and dumps.

use std::borrow::Cow;

use si_xcp::{Assignment, Item, Layout, Scale, UnitType, names};

use super::Si;
use crate::base::console::Console;
use crate::base::failure::{Failure, Result};
use crate::base::record::{Record, Value};
use crate::verbs::camera::{Change, Restorable, Setting};
use crate::verbs::imaging::{ImagingCamera, SETPOINT, TEMPERATURE, common_name};

pub fn value(item: &Item, scale: Scale) -> Value {
    item.value_in(scale).into()
}

/// For items whose values are about to be shown.
pub fn warn_of_dead_gauges<'a>(items: impl IntoIterator<Item = &'a Item>, console: &Console) {
    console.warn_once(items.into_iter().filter_map(Item::dead_gauge));
}

/// A value is printed under a name that all imaging cameras share if it was asked for by that.
pub fn label<'a>(typed: &str, item: &'a Item) -> &'a str {
    common_name(typed).filter(|name| !item.name.eq_ignore_ascii_case(name)).unwrap_or(item.label())
}

pub fn list(items: &[Item], scale: Scale) -> Vec<Setting> {
    let common = [(TEMPERATURE, names::CCD_TEMP), (SETPOINT, names::CCD_TEMPERATURE_SETPOINT)];
    let common = common.into_iter().filter_map(|(name, own)| {
        let meaning = format!("the same as {own}");
        Some(Setting { name: name.into(), alias: None, meaning, ..row(own.find(items)?, scale) })
    });
    items.iter().map(|item| row(item, scale)).chain(common).collect()
}

pub fn unit(item: &Item, scale: Scale) -> Option<String> {
    match item.unit {
        UnitType::Unknown(code) => Some(format!("unit type {code}")),
        _ => item.symbol().filter(|_| scale == Scale::Physical).map(String::from),
    }
}

pub fn row(item: &Item, scale: Scale) -> Setting {
    let (min, max) = item.range(scale);
    Setting {
        name: item.name.clone(),
        alias: item.alias().map(String::from),
        kind: Cow::Borrowed(match item.unit {
            UnitType::Text => "text",
            _ if !item.menu.is_empty() || item.selection.is_some() => "menu",
            _ if scale == Scale::Raw => "integer",
            UnitType::BitField => "flags",
            UnitType::IpAddress => "address",
            unit if unit.symbol().is_some() => "real",
            _ => "integer",
        }),
        readable: true,
        writable: item.is_writable,
        unit: unit(item, scale),
        min,
        max,
        choices: item.choices(scale),
        meaning: item.meaning().map_or(item.list.clone(), |it| format!("{}: {it}", item.list)),
    }
}

/// What the camera is and how it fares, as far as it reports that.
pub fn summary(items: &[Item], layout: &Layout) -> Record {
    let mut record = Record::default();
    let identity = [names::INSTRUMENT_MODEL, names::INSTRUMENT_SN, names::CCD_MODEL];
    let state = [
        names::CAMERA_UP_TIME,
        names::EXPOSURE_TIME,
        names::CCD_TEMPERATURE_SETPOINT,
        names::CCD_TEMP,
        names::BACKPLATE_TEMPERATURE,
        names::CHAMBER_PRESSURE,
        names::LOW_TEMP_LIMIT,
        names::HIGH_PRESSURE_LIMIT,
    ];
    for item in identity.iter().filter_map(|name| name.find(items)) {
        record.push(item.label(), value(item, Scale::Physical));
    }
    record.push("sensors", layout.ccds.len() as i64);
    if let Some((columns, rows)) = layout.pixels {
        record.push("pixels", format!("{columns} x {rows}"));
    }
    for item in state.iter().flat_map(|name| items.iter().filter(|item| name.fits(item))) {
        record.push(item.label(), value(item, Scale::Physical));
    }
    record
}

/// Where the values of a change come from.
#[derive(Clone, Copy)]
pub enum Source {
    Typed,
    Dump,
}

pub async fn write(
    camera: &mut Si,
    changes: &[Change],
    source: Source,
    taken: &mut Record,
) -> Result<()> {
    let assignments = checked(camera, changes, source).await?;
    for (position, (change, assignment)) in changes.iter().zip(assignments).enumerate() {
        let remaining = changes[position..].iter().map(|it| &it.name);
        let item = camera.client().await?.assign(&assignment).await;
        let item = item.map_err(|error| Failure::from(error).while_setting(remaining))?;
        taken.push(label(&change.name, &item), value(&item, camera.scale()));
    }
    Ok(())
}

pub async fn checked(
    camera: &mut Si,
    changes: &[Change],
    source: Source,
) -> Result<Vec<Assignment>> {
    let scale = camera.scale();
    let client = camera.client().await?;
    let mut assignments = Vec::new();
    for Change { name, value } in changes {
        assignments.push(match source {
            Source::Typed => client.assignment(name, value, scale).await?,
            Source::Dump => client.saved_assignment(name, value).await?,
        });
    }
    Ok(assignments)
}

/// Raw numbers in a dump could later be restored as seconds and volts.
fn refuse_raw(camera: &Si) -> Result<()> {
    match camera.scale() {
        Scale::Physical => Ok(()),
        Scale::Raw => Err(Failure::usage("a dump holds physical values").advise("leave --raw out")),
    }
}

pub async fn restorable(camera: &mut Si) -> Result<Vec<Restorable>> {
    refuse_raw(camera)?;
    let items = camera.client().await?.items().await?;
    let mut settings = Vec::new();
    for item in items.iter().filter(|item| item.is_restorable()) {
        // One value that cannot be written back would make `restore` refuse the whole dump.
        match item.with_saved_value(&item.value().to_string()) {
            Ok(_) => settings.push(described(item)),
            Err(why) => camera.target.console.warn(format!("{why}, so the dump leaves it out")),
        }
    }
    Ok(settings)
}

fn described(item: &Item) -> Restorable {
    let what =
        item.meaning().unwrap_or(if item.label() == item.name { &item.list } else { &item.name });
    let unit = item.symbol().map(|unit| format!(" ({unit})")).unwrap_or_default();
    Restorable {
        name: item.label().into(),
        meaning: format!("{what}{unit}"),
        is_cooling: item.is_cooling(),
    }
}

pub async fn interpret(camera: &mut Si, entry: &Change) -> Result<(Restorable, Value)> {
    refuse_raw(camera)?;
    let item = camera.client().await?.describe(&entry.name).await?;
    if !item.is_restorable() {
        return Err(Failure::usage(format!("{} cannot be restored", item.label())));
    }
    // A camera may hold a value outside its own limits. An older dump of it must still read.
    let wanted = match item.value().to_string() == entry.value {
        true => item.clone(),
        false => item.with_saved_value(&entry.value)?,
    };
    Ok((described(&item), value(&wanted, Scale::Physical)))
}
