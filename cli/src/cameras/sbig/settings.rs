//! The settings for `info`, `list`, `get`, `set` and dumps.

use std::borrow::Cow;

use sbig_st::settings::{self, Assignment, Kind};
use sbig_st::{Client, Identity};

use crate::base::failure::{Failure, Result};
use crate::base::record::{Record, Value};
use crate::verbs::camera::{Change, Restorable, Setting};

fn value(value: settings::Value) -> Value {
    match value {
        settings::Value::Flag(flag) => flag.into(),
        settings::Value::Integer(number) => number.into(),
        settings::Value::Real(number) => number.into(),
        other => other.to_string().into(),
    }
}

pub async fn info(client: &mut Client) -> Result<Record> {
    let camera = client.identity().clone();
    let all: Vec<_> = settings::ALL.iter().filter(|it| it.exists_on(&camera)).collect();
    let mut info = get(client, &all).await?;
    info.0.extend(camera.max_drive.map(|drive| ("max_drive".into(), drive.into())));
    info.0.extend(camera.name.map(|name| ("name".into(), name.into())));
    Ok(info
        .with("width", camera.buffer.width)
        .with("height", camera.buffer.height)
        .with("modes", camera.modes.len() as u32))
}

pub fn list() -> Vec<Setting> {
    let row = |setting: &settings::Setting| Setting {
        name: setting.name.into(),
        alias: None,
        kind: Cow::Borrowed(match setting.kind {
            Kind::Flag => "flag",
            Kind::Integer => "integer",
            Kind::Real => "real",
            _ => "text",
        }),
        readable: true,
        writable: setting.is_writable(),
        unit: setting.unit.map(String::from),
        min: setting.range.map(|range| range.0),
        max: setting.range.map(|range| range.1),
        choices: setting.choices.iter().map(|&choice| choice.into()).collect(),
        meaning: setting.meaning.into(),
    };
    settings::ALL.iter().chain([settings::HEAD_OFFSET]).map(row).collect()
}

pub async fn get(client: &mut Client, wanted: &[&settings::Setting]) -> Result<Record> {
    let values = client.get(wanted).await?;
    Ok(Record(wanted.iter().zip(values).map(|(it, got)| (it.name.into(), value(got))).collect()))
}

pub fn parsed(changes: &[Change]) -> sbig_st::Result<Vec<Assignment>> {
    changes.iter().map(|change| Assignment::parse(&change.name, &change.value)).collect()
}

pub async fn set(
    client: &mut Client,
    assignments: &[Assignment],
    taken: &mut Record,
) -> Result<()> {
    client.verify(assignments).await?;
    // The cooling goes first and whole, so that a failure can say what was set before it.
    let (cooling, others): (Vec<_>, Vec<_>) =
        assignments.iter().cloned().partition(|it| it.setting().is_cooling());
    for (group, later) in [(&cooling, &others[..]), (&others, &[])] {
        match set_group(client, group).await {
            Ok(values) => taken.0.extend(values.0),
            Err(failure) if failure.is_of_link() => {
                return Err(failure.cut_short(&names(group), &names(later)));
            }
            Err(failure) => return Err(failure),
        }
    }
    Ok(())
}

/// Sets them together, and returns what the camera took.
async fn set_group(client: &mut Client, group: &[Assignment]) -> Result<Record> {
    if group.is_empty() {
        return Ok(Record::default());
    }
    client.set(group).await?;
    let settings: Vec<_> = group.iter().map(Assignment::setting).collect();
    get(client, &settings).await
}

fn names(assignments: &[Assignment]) -> Vec<&str> {
    assignments.iter().map(|it| it.setting().name).collect()
}

/// Whether the assignments would end a running regulation, and name no drive to follow it.
pub async fn lets_cooler_loose(client: &mut Client, assignments: &[Assignment]) -> Result<bool> {
    // The regulation is the only flag that can be set.
    let is_off =
        |it: &Assignment| it.value_on(client.identity()) == Ok(settings::Value::Flag(false));
    Ok(assignments.iter().any(is_off)
        && !assignments.iter().any(|it| it.setting().is_drive())
        && client.thermal().await?.set_point.is_some())
}

pub async fn restorable(client: &mut Client) -> Result<Vec<Restorable>> {
    Ok(client.restorable().await?.into_iter().map(described).collect())
}

fn described(setting: &settings::Setting) -> Restorable {
    let unit = setting.unit.map(|unit| format!(" ({unit})")).unwrap_or_default();
    let meaning = format!("{}{unit}", setting.meaning);
    Restorable { name: setting.name.into(), meaning, is_cooling: setting.is_cooling() }
}

pub fn interpret(camera: &Identity, assignment: &Assignment) -> Result<(Restorable, Value)> {
    let (setting, once_set) = (assignment.setting(), assignment.value_on(camera)?);
    if !setting.is_restorable_on(camera) && !setting.is_drive() {
        let why = format!("{} cannot be restored on an {}", setting.name, camera.model);
        return Err(Failure::usage(why));
    }
    Ok((described(setting), value(once_set)))
}
