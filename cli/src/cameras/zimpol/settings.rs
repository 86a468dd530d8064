//! ZIMPOL's parameters for `info`, `list`, `get` and `set`.

use std::borrow::Cow;

use camcore::imaging::Imager;
use camcore::text::closest;
use zimpol_proto::params::{self, Access, Assignment, Kind, Spec};
use zimpol_proto::wire::Reference;
use zimpol_proto::{Client, Error, Server};

use super::Zimpol;
use crate::base::failure::{Exit, Failure, Result};
use crate::base::record::{Record, Value};
use crate::verbs::camera::{Change, Setting};
use crate::verbs::imaging::{
    ImagingCamera, SETPOINT, TEMPERATURE, common_name, set_through_holder,
};

/// The names that all imaging cameras share, and this one's own for them.
const COMMON_NAMES: [(&str, &Spec); 2] =
    [(TEMPERATURE, params::TC.spec()), (SETPOINT, params::TR.spec())];

fn own_name(typed: &str) -> &str {
    let common = COMMON_NAMES.iter().find(|(name, _)| Some(*name) == common_name(typed));
    common.map_or(typed, |(_, spec)| spec.name)
}

pub fn suggest(reference: &Reference) -> Option<&'static str> {
    let common = || closest(reference.name(), COMMON_NAMES.map(|(name, _)| name));
    params::suggest(reference).or_else(common)
}

/// A value is printed under a common name if it was asked for by that.
fn label(typed: &str, reference: &Reference) -> String {
    common_name(typed).map_or(reference.to_string(), String::from)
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
    Ok(Record(known.map(|(name, answer)| (name.to_string(), (&answer).into())).collect()))
}

pub fn list(server: Server) -> Vec<Setting> {
    let row = |name: String, spec: &Spec| Setting {
        name,
        alias: None,
        kind: Cow::Borrowed(match spec.kind {
            Kind::Integer => "integer",
            Kind::Real => "real",
            Kind::Text => "text",
            _ => "binary",
        }),
        readable: spec.access != Access::SendOnly,
        writable: spec.access == Access::ReadWrite,
        unit: spec.unit.map(String::from),
        min: spec.min,
        max: spec.max,
        choices: spec.choices.iter().map(|&choice| choice.into()).collect(),
        meaning: spec.meaning.into(),
    };
    let specs = params::ALL.iter().filter(|spec| server.has(spec.name));
    let own =
        specs.flat_map(|spec| spec.references().into_iter().map(|it| row(it.to_string(), spec)));
    let common = COMMON_NAMES.into_iter().filter(|(_, spec)| server.has(spec.name));
    let common = common.map(|(name, spec)| Setting {
        meaning: format!("the same as {}", spec.name),
        ..row(name.into(), spec)
    });
    own.chain(common).collect()
}

pub async fn get(camera: &mut Zimpol, names: &[String]) -> Result<Record> {
    let (mut labels, mut references) = (Vec::new(), Vec::new());
    for name in names {
        let resolved = params::resolve(own_name(name))?;
        labels.extend(resolved.iter().map(|reference| label(name, reference)));
        references.extend(resolved);
    }
    let answers = camera.client().await?.inquire_all(&references).await?;
    let mut values = Record::default();
    for ((label, reference), answer) in labels.into_iter().zip(&references).zip(answers) {
        values.push(label, &answer.map_err(|error| explain(reference, error))?);
    }
    Ok(values)
}

pub async fn set(camera: &mut Zimpol, changes: &[Change], taken: &mut Record) -> Result<()> {
    let assignments = parsed(changes)?;
    if let Some(result) = set_through_holder(&camera.target, changes, taken).await {
        return result;
    }
    let console = camera.target.console.clone();
    let client = camera.client().await?;
    if assignments.len() > 1 {
        let server = client.server().await?;
        // Only the camera knows whether a name outside its table exists.
        for reference in assignments.iter().map(Assignment::reference) {
            if params::find(reference.name()).is_none() || !server.has(reference.name()) {
                client.inquire(reference).await.map_err(|error| {
                    match explain(reference, error) {
                        failure if failure.exit == Exit::Refused => failure.with_exit(Exit::Usage),
                        failure => failure,
                    }
                })?;
            }
        }
    }
    for (position, (change, assignment)) in changes.iter().zip(&assignments).enumerate() {
        let remaining = changes[position..].iter().map(|it| &it.name);
        let value = assign(client, assignment).await.map_err(|it| it.while_setting(remaining))?;
        taken.push(label(&change.name, assignment.reference()), value);
        for warning in client.take_warnings() {
            console.warn(warning);
        }
    }
    Ok(())
}

pub async fn assign(client: &mut Client, assignment: &Assignment) -> Result<Value> {
    let reference = assignment.reference();
    match client.assign(assignment).await {
        Ok(value) => Ok((&value).into()),
        // IRSOL's server has `fr`, which is not in the table, so suggest no other name for it.
        Err(refusal @ Error::Refused { .. })
            if Server::Irsol.has(reference.name())
                && client.server().await == Ok(Server::Irsol) =>
        {
            Err(refusal.into())
        }
        Err(error) => Err(explain(reference, error)),
    }
}

pub fn parsed(changes: &[Change]) -> Result<Vec<Assignment>, Error> {
    changes.iter().map(assignment).collect()
}

pub fn assignment(change: &Change) -> Result<Assignment, Error> {
    Assignment::parse(own_name(&change.name), &change.value)
}

/// A near miss that the camera does not know either is a typing error.
fn explain(reference: &Reference, error: Error) -> Failure {
    let is_refusal = matches!(error, Error::Refused { .. });
    let failure = Failure::from(error);
    if params::find(reference.name()).is_some() {
        return failure;
    }
    match suggest(reference) {
        Some(name) if is_refusal => {
            failure.with_exit(Exit::Usage).advise(format!("did you mean {name}?"))
        }
        Some(name) => failure.advise(format!("did you mean {name}?")),
        None if is_refusal => failure.advise("`camctl zimpol list` shows the known names"),
        None => failure,
    }
}
