//! The AXIOM's settings and registers, as the shared verbs show them.

use std::borrow::Cow;

use axiom_daemon_proto::Client;
use axiom_daemon_proto::settings::{self, Assignment, REGISTER_COUNT, Setting};
use serde_json::json;

use crate::base::failure::{Failure, Result};
use crate::base::record::{Record, Value};
use crate::context::Context;
use crate::verbs::camera::{self, Change, Restorable};

pub fn value(value: &settings::Value) -> Value {
    match value {
        settings::Value::Integer(number) => Value::Integer(*number),
        settings::Value::Real(number) => Value::Real(*number),
        other => Value::Text(other.to_string()),
    }
}

fn push_to(record: &mut Record) -> impl FnMut(&Setting, settings::Value) {
    |setting, taken| record.push(setting.name(), value(&taken))
}

pub async fn info(client: &mut Client, model: String) -> Result<Record> {
    let daemon = client.daemon_kind().await?.to_string();
    let mut info = Record::default().with("model", model).with("daemon", daemon);
    info.0.extend(read(client, settings::ALL).await?.0);
    Ok(info)
}

pub fn row(setting: &Setting) -> camera::Setting {
    let choices: Vec<String> = setting.choices().into_iter().map(|(choice, _)| choice).collect();
    let (min, max) = setting.range().unzip();
    camera::Setting {
        name: setting.name().into(),
        alias: None,
        kind: Cow::Borrowed(match (setting.location(), choices.is_empty()) {
            (Some(_), _) => "integer",
            _ if setting.is_text() => "text",
            (None, true) => "real",
            (None, false) => "choice",
        }),
        readable: true,
        writable: setting.is_writable(),
        unit: setting.unit().map(String::from),
        min,
        max,
        choices,
        meaning: meaning(setting),
    }
}

fn meaning(setting: &Setting) -> String {
    let explained = setting.choices().into_iter().filter(|(_, meaning)| !meaning.is_empty());
    let choices = explained.map(|(choice, meaning)| format!("; {choice}: {meaning}"));
    let location = setting.location().map(|bits| format!(" (register {bits})"));
    std::iter::once(setting.meaning().to_owned()).chain(choices).chain(location).collect()
}

pub fn described(setting: &Setting) -> Restorable {
    Restorable { name: setting.name().into(), meaning: meaning(setting), is_cooling: false }
}

pub async fn get(client: &mut Client, names: &[String]) -> Result<Record> {
    let mut settings = Vec::new();
    for name in names {
        settings.push(client.find(name).await?);
    }
    read(client, &settings).await
}

async fn read(client: &mut Client, settings: &[Setting]) -> Result<Record> {
    let values = client.get_all(settings).await?;
    Ok(Record(
        settings.iter().zip(&values).map(|(it, read)| (it.name().into(), value(read))).collect(),
    ))
}

pub async fn assignment(client: &mut Client, change: &Change) -> Result<Assignment> {
    Ok(Assignment::new(&client.find(&change.name).await?, &change.value)?)
}

pub async fn assignments(client: &mut Client, changes: &[Change]) -> Result<Vec<Assignment>> {
    let mut assignments = Vec::new();
    for change in changes {
        assignments.push(assignment(client, change).await?);
    }
    Ok(assignments)
}

pub async fn set_all(
    client: &mut Client,
    assignments: &[Assignment],
    taken: &mut Record,
) -> Result<()> {
    let result = client.set_all(assignments, push_to(taken)).await;
    result.map_err(|error| with_unfinished(error.into(), client))
}

pub async fn reset(client: &mut Client, taken: &mut Record) -> Result<()> {
    let result = client.reset(push_to(taken)).await;
    result.map_err(|error| with_unfinished(error.into(), client))
}

fn with_unfinished(failure: Failure, client: &Client) -> Failure {
    fn names(assignments: &[Assignment]) -> Vec<&str> {
        assignments.iter().map(|it| it.setting().name()).collect()
    }
    let unfinished = client.unfinished();
    if unfinished.uncertain.is_empty() && !failure.is_of_link() {
        return failure;
    }
    failure.cut_short(&names(&unfinished.uncertain), &names(&unfinished.not_sent))
}

pub async fn all_from_dump(client: &mut Client, entries: &[Change]) -> Result<Vec<Assignment>> {
    let mut assignments = Vec::new();
    for entry in entries {
        assignments.push(from_dump(client, entry).await?);
    }
    Ok(assignments)
}

pub async fn from_dump(client: &mut Client, entry: &Change) -> Result<Assignment> {
    let setting = client.find(&entry.name).await?;
    if !setting.is_restorable() {
        return Err(Failure::usage(format!("{} cannot be restored", setting.name()))
            .advise("use `set` for it, or the names that `dump` prints"));
    }
    Ok(Assignment::new(&setting, &entry.value)?.alone())
}

pub fn register_indexes(typed: &[String]) -> Result<Vec<u8>> {
    Ok(match typed {
        [] => (0..REGISTER_COUNT).collect(),
        _ => typed.iter().map(|it| settings::register_index(it)).collect::<Result<_, _>>()?,
    })
}

pub async fn registers(client: &mut Client, indexes: Vec<u8>, context: &Context) -> Result<()> {
    let (mut rows, mut objects) = (Vec::new(), Vec::new());
    for index in indexes {
        let (value, names) = (client.register(index).await?, settings::names_in(index));
        let hex = format!("{value:#06x}");
        rows.push(vec![index.to_string(), value.to_string(), hex, names.join(", ")]);
        objects.push(json!({ "index": index, "value": value, "names": names }));
    }
    context.console.table(&["index", "value", "hex", "names"], rows, &objects);
    Ok(())
}
