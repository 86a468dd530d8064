//! ZIMPOL's parameters for `dump`, `diff` and `restore`.

use camcore::text::parse_real;
use zimpol_proto::params::{self, Assignment, Spec};
use zimpol_proto::wire::Reference;
use zimpol_proto::{Client, Server};

use super::Zimpol;
use super::settings::{assign, assignment, parsed, suggest};
use crate::base::failure::{Failure, Result};
use crate::base::record::{Record, Value};
use crate::verbs::camera::{Camera, Change, Restorable};
use crate::verbs::imaging::{ImagingCamera, set_through_holder};

const IT: &str = params::IT.spec().name;
/// The model of a camera that does not name its sensor. Dumps in milliseconds have it too.
const BARE_MODEL: &str = "ZIMPOL";
const IRSOL_MODEL: &str = "IRSOL's server";

pub async fn model(client: &mut Client) -> Result<String> {
    if client.server().await? == Server::Irsol {
        return Ok(IRSOL_MODEL.into());
    }
    let names = [params::CCD_NAME.reference(), params::CCD_SERIE_NR.reference()];
    let sensor = client.inquire_all(&names).await?.into_iter().flatten();
    Ok(sensor.fold(BARE_MODEL.into(), |model, word| format!("{model}, {word}")))
}

/// An exposure from IRSOL's server states its unit, since a bare one may be in milliseconds.
pub fn spell(server: Server, setting: &Restorable, value: Value) -> Value {
    if server == Server::Irsol && setting.name == IT { format!("{value}s").into() } else { value }
}

/// Gives its unit to the exposure in a dump that was made before camctl knew IRSOL's server.
pub async fn migrate(
    camera: &mut Zimpol,
    model: &mut Option<String>,
    entries: &mut [Change],
) -> Result<Option<String>> {
    if !entries.iter().all(|entry| Server::Irsol.has(&entry.name)) {
        return Ok(None);
    }
    let Some(exposure) = entries.iter_mut().find(|it| it.name.eq_ignore_ascii_case(IT)) else {
        return Ok(None);
    };
    let Ok(number) = parse_real(&exposure.value) else { return Ok(None) };
    let is_in_milliseconds = match model {
        // The file may also be a shortened dump of this very camera.
        Some(model) => {
            model.trim().eq_ignore_ascii_case(BARE_MODEL) && camera.model().await? != BARE_MODEL
        }
        // The line may have been deleted. That server has only ever given whole numbers.
        None => number.fract() == 0.0 && camera.server().await? == Server::Irsol,
    };
    if !is_in_milliseconds {
        return Ok(None);
    }
    let warning = format!(
        "the file is an older dump of IRSOL's server, so it = {number} is read as milliseconds; \
         write it = \"{number}ms\" to state the unit"
    );
    exposure.value.push_str("ms");
    *model = Some(IRSOL_MODEL.into());
    Ok(Some(warning))
}

pub fn restorable(server: Server) -> Vec<Restorable> {
    // On IRSOL's server, `isl` ends with the connection.
    let lasts =
        |name| server == Server::Camera || (server.has(name) && name != params::ISL.spec().name);
    let specs = params::ALL.iter().filter(|spec| spec.is_restorable() && lasts(spec.name));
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
    let assignment = assignment(entry)?;
    let reference = assignment.reference();
    match params::find(reference.name()) {
        Some(spec) if assignment.is_restorable() => {
            Ok((described(reference, spec), assignment.value().into()))
        }
        _ => {
            let failure = Failure::usage(format!("{reference}={} cannot be restored", entry.value));
            Err(match suggest(reference) {
                Some(name) => failure.advise(format!("did you mean {name}?")),
                None => failure,
            })
        }
    }
}

pub async fn restore(camera: &mut Zimpol, changes: &[Change], taken: &mut Record) -> Result<()> {
    let assignments = camera.client().await?.in_safe_order(parsed(changes)?).await?;
    let change = |assignment: &Assignment| Change {
        name: assignment.reference().to_string(),
        value: assignment.value().to_string(),
    };
    let ordered: Vec<Change> = assignments.iter().map(change).collect();
    if let Some(result) = set_through_holder(&camera.target, &ordered, taken).await {
        return result;
    }
    let client = camera.client().await?;
    for (position, assignment) in assignments.iter().enumerate() {
        let remaining = ordered[position..].iter().map(|it| &it.name);
        let value = assign(client, assignment).await.map_err(|it| it.while_setting(remaining))?;
        taken.push(assignment.reference().to_string(), value);
    }
    Ok(())
}
