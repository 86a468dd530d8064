//! ZIMPOL's parameters for `info`, `list`, `get` and `set`.

use zimpol_proto::params::{self, Access, Assignment, Kind, Spec};
use zimpol_proto::wire::{self, Reference};
use zimpol_proto::{Client, Error};

use super::Zimpol;
use crate::base::failure::{Exit, Failure, Result};
use crate::base::record::{Record, Value};
use crate::verbs::camera::{Change, Restorable, Setting};

pub fn value(value: &wire::Value) -> Value {
    match value {
        wire::Value::Integer(number) => Value::Integer(*number),
        wire::Value::Real(number) => Value::Real(*number),
        other => Value::Text(other.to_string()),
    }
}

/// All that can be read. What this camera's firmware lacks is left out.
pub async fn info(client: &mut Client) -> Result<Record> {
    let mut specs: Vec<_> = params::ALL.iter().filter(|it| it.access != Access::SendOnly).collect();
    specs.sort_by_key(|spec| spec.kind != Kind::Text);
    let names: Vec<Reference> = specs.iter().flat_map(|spec| spec.references()).collect();
    let answers = client.inquire_all(&names).await?;
    if let (true, Some(Err(error))) = (answers.iter().all(Result::is_err), answers.first()) {
        return Err(error.clone().into());
    }
    let known = names.iter().zip(answers).filter_map(|(name, answer)| Some((name, answer.ok()?)));
    Ok(Record(known.map(|(name, answer)| (name.to_string(), value(&answer))).collect()))
}

pub fn list() -> Vec<Setting> {
    let rows = params::ALL.iter().flat_map(|spec| {
        spec.references().into_iter().map(|reference| Setting {
            name: reference.to_string(),
            alias: None,
            kind: match spec.kind {
                Kind::Integer => "integer",
                Kind::Real => "real",
                Kind::Text => "text",
                _ => "binary",
            },
            readable: spec.access != Access::SendOnly,
            writable: spec.access == Access::ReadWrite,
            unit: spec.unit.map(String::from),
            min: spec.min,
            max: spec.max,
            choices: spec.choices.iter().map(|&choice| choice.into()).collect(),
            meaning: spec.meaning.into(),
        })
    });
    rows.collect()
}

pub async fn get(camera: &mut Zimpol, names: &[String]) -> Result<Record> {
    let references =
        names.iter().map(|name| params::resolve(name)).collect::<Result<Vec<_>, _>>()?;
    let references = references.concat();
    let answers = camera.client().await?.inquire_all(&references).await?;
    let mut values = Record::default();
    for (reference, answer) in references.iter().zip(answers) {
        values.push(
            reference.to_string(),
            value(&answer.map_err(|error| explain(reference, error))?),
        );
    }
    Ok(values)
}

pub async fn set(camera: &mut Zimpol, changes: &[Change], taken: &mut Record) -> Result<()> {
    let assignments = parsed(changes)?;
    let client = camera.client().await?;
    if assignments.len() > 1 {
        // Only the camera knows whether a name outside the table exists.
        for reference in assignments.iter().map(Assignment::reference) {
            if params::find(reference.name()).is_none() {
                client.inquire(reference).await.map_err(|error| {
                    match explain(reference, error) {
                        failure if failure.exit == Exit::Refused => failure.with_exit(Exit::Usage),
                        failure => failure,
                    }
                })?;
            }
        }
    }
    assign(client, &assignments, taken).await
}

async fn assign(client: &mut Client, assignments: &[Assignment], taken: &mut Record) -> Result<()> {
    for assignment in assignments {
        let reference = assignment.reference();
        let answer = client.assign(assignment).await.map_err(|error| explain(reference, error))?;
        taken.push(reference.to_string(), value(&answer));
    }
    Ok(())
}

pub fn restorable() -> Vec<Restorable> {
    let specs = params::ALL.iter().filter(|spec| spec.is_restorable());
    specs
        .flat_map(|spec| spec.references().into_iter().map(|name| described(&name, spec)))
        .collect()
}

fn described(reference: &Reference, spec: &Spec) -> Restorable {
    let unit = spec.unit.map(|unit| format!(" ({unit})")).unwrap_or_default();
    let meaning = format!("{}{unit}", spec.meaning);
    Restorable { name: reference.to_string(), meaning, is_cooling: spec.is_cooling }
}

pub fn interpret(entry: &Change) -> Result<(Restorable, Value)> {
    let assignment = Assignment::parse(&entry.name, &entry.value)?;
    let reference = assignment.reference();
    match params::find(reference.name()) {
        Some(spec) if assignment.is_restorable() => {
            Ok((described(reference, spec), value(assignment.value())))
        }
        _ => {
            let failure = Failure::usage(format!("{reference}={} cannot be restored", entry.value));
            Err(match params::suggest(reference) {
                Some(name) => failure.advise(format!("did you mean {name}?")),
                None => failure,
            })
        }
    }
}

pub async fn restore(client: &mut Client, changes: &[Change], taken: &mut Record) -> Result<()> {
    let assignments = client.in_safe_order(parsed(changes)?).await?;
    assign(client, &assignments, taken).await
}

fn parsed(changes: &[Change]) -> Result<Vec<Assignment>, Error> {
    changes.iter().map(|change| Assignment::parse(&change.name, &change.value)).collect()
}

/// A near miss that the camera does not know either is a typing error.
fn explain(reference: &Reference, error: Error) -> Failure {
    let is_refusal = matches!(error, Error::Refused { .. });
    let failure = Failure::from(error);
    if params::find(reference.name()).is_some() {
        return failure;
    }
    match params::suggest(reference) {
        Some(name) if is_refusal => {
            failure.with_exit(Exit::Usage).advise(format!("did you mean {name}?"))
        }
        Some(name) => failure.advise(format!("did you mean {name}?")),
        None if is_refusal => failure.advise("`camctl zimpol list` shows the known names"),
        None => failure,
    }
}
