//! The table of commands for `info`, `list`, `get`, `set` and dumps.

use std::borrow::Cow;

use jai_wa1000::commands::{self, Access, ConversionGain, Kind, Sensor, Spec, Table};
use jai_wa1000::{Assignment, Client, Error, Plan, Reference};

use super::Jai;
use crate::base::failure::{Failure, Result};
use crate::base::record::{Record, Value};
use crate::verbs::camera::{Change, Restorable, Setting};

const SENSORS: [Sensor; 2] = [Sensor::One, Sensor::Two];

fn value(value: &jai_wa1000::Value) -> Value {
    value.as_integer().map_or_else(|| value.to_string().into(), Value::from)
}

/// The camera's identity and main settings. What it refuses to tell is left out.
pub async fn info(client: &mut Client) -> Result<Record> {
    use commands::*;
    let mut specs = vec![
        MODEL.spec(),
        CAMERA_ID.spec(),
        USER_ID.spec(),
        FIRMWARE_VERSION.spec(),
        FPGA_VERSION.spec(),
        FRONT_END_VERSION.spec(),
        AREA.spec(),
        ECHO.spec(),
        SYNC_MODE.spec(),
        BIT_DEPTH.spec(),
        GAIN_MODE.spec(),
    ];
    for sensor in SENSORS {
        specs.extend([TRIGGER_MODE.of(sensor).spec(), TRIGGER_ORIGIN.of(sensor).spec()]);
        specs.extend([LINE_RATE, EXPOSURE, GAIN].map(|setting| setting.of(sensor).spec()));
        specs.extend([CONVERSION_GAIN.of(sensor).spec(), TEST_PATTERN.of(sensor).spec()]);
    }
    let mut info = Record::default();
    for reference in specs.into_iter().flat_map(Reference::all_of) {
        let Spec { name, choices, .. } = *reference.spec();
        match client.query(reference).await {
            Ok(answer) => match choices.iter().find(|it| Some(it.0) == answer.as_integer()) {
                Some(&(_, choice)) => info.push(name, choice),
                None => info.push(name, value(&answer)),
            },
            Err(Error::Refused { .. }) if !info.0.is_empty() => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(info.with("baud", client.baud()))
}

pub fn list() -> Vec<Setting> {
    let row = |spec: &'static Spec| {
        let bound = |bound: i32| (spec.kind == Kind::Integer).then_some(bound.into());
        Setting {
            name: spec.code.into(),
            alias: Some(spec.name.into()),
            kind: Cow::Borrowed(match (spec.access, spec.kind) {
                (Access::Action, _) => "action",
                (Access::Table, _) => "table",
                (_, Kind::Integer) => "integer",
                _ => "text",
            }),
            readable: spec.access != Access::Action,
            writable: spec.access != Access::ReadOnly,
            unit: spec.unit.map(String::from),
            min: bound(spec.min),
            max: bound(spec.max),
            choices: spec.choices.iter().map(|&(_, name)| name.into()).collect(),
            meaning: meaning(spec),
        }
    };
    commands::all().chain(commands::derived()).map(row).collect()
}

/// With all that the other columns of `list` cannot say.
fn meaning(spec: &'static Spec) -> String {
    let sensor = spec.sensor.map(|sensor| format!("sensor {}: ", sensor as u8));
    let has_gap = spec.choices.is_empty() && !(spec.min..spec.max).all(|it| spec.allows(it));
    let remarks = [
        (spec.kind == Kind::Text || has_gap).then(|| spec.values()),
        Table::of(spec).map(|table| format!("{} values", table.indices().len())),
        spec.availability(),
    ];
    let remarks: String = remarks.into_iter().flatten().map(|it| format!("; {it}")).collect();
    format!("{}{}{remarks}", sensor.unwrap_or_default(), spec.meaning)
}

pub async fn get(camera: &mut Jai, names: &[String]) -> Result<Record> {
    let references: Result<Vec<_>, _> = names.iter().map(|name| Reference::resolve(name)).collect();
    let references = references?.concat();
    let mut values = Record::default();
    for reference in references {
        let (spec, answer) = (reference.spec(), camera.client().await?.query(reference).await?);
        if spec.kind == Kind::Name && answer.to_string() == ConversionGain::Unlisted.to_string() {
            camera.target.console.warn_once([format!(
                "the switches of {reference} are in a combination that JAI's manual does not \
                 list; it takes {}",
                spec.values()
            )]);
        }
        values.push(reference.to_string(), value(&answer));
    }
    Ok(values)
}

pub fn parsed(changes: &[Change]) -> Result<Vec<Assignment>, Error> {
    changes.iter().map(|change| Assignment::parse(&change.name, &change.value)).collect()
}

/// Reports in the order asked. A mode that was only passed through shows if a failure came between.
pub async fn apply(
    camera: &mut Jai,
    plan: &Plan,
    asked: &[Assignment],
    taken: &mut Record,
) -> Result<()> {
    let mut written = Vec::new();
    let outcome = camera.client().await?.apply(plan, &mut written).await;
    let rank = |reference: Reference| asked.iter().position(|it| it.reference() == reference);
    written.sort_by_key(|&(reference, _)| rank(reference));
    for (reference, read) in written {
        if outcome.is_err() || rank(reference).is_some() {
            taken.push(reference.to_string(), value(&read));
        }
    }
    outcome?;
    camera.target.console.warn_once(plan.warnings().to_vec());
    Ok(())
}

/// A warning for each value that reads back as another. It is no failure, since a camera may round.
pub fn differences(asked: &[Assignment], taken: &Record) -> Vec<String> {
    let difference = |(name, read): &(String, Value)| {
        let wanted = asked.iter().find(|it| it.reference().to_string() == *name)?.value();
        (value(wanted) != *read)
            .then(|| format!("{name} reads back as {read}, not the {wanted} asked for"))
    };
    taken.0.iter().filter_map(difference).collect()
}

pub fn restorable() -> Vec<Restorable> {
    let specs = commands::all().filter(|spec| spec.is_restorable());
    specs.flat_map(Reference::all_of).map(described).collect()
}

fn described(reference: Reference) -> Restorable {
    let spec = reference.spec();
    let meaning = format!("{}: {} ({})", spec.name, spec.meaning, spec.values());
    Restorable { name: reference.to_string(), meaning, is_cooling: false }
}

pub fn interpret(entry: &Change) -> Result<(Restorable, Value)> {
    let assignment = Assignment::parse(&entry.name, &entry.value)?;
    let reference = assignment.reference();
    if !reference.spec().is_restorable() {
        return Err(Failure::usage(format!("{reference} cannot be restored")));
    }
    Ok((described(reference), value(assignment.value())))
}

/// Also for what can only be read, as in `wait SDS=succeeded`.
pub fn translate(entry: &Change) -> Result<Value> {
    let spec = Reference::resolve(&entry.name)?.first().map(Reference::spec);
    match spec.filter(|it| it.kind == Kind::Integer).and_then(|it| it.choice(&entry.value)) {
        Some(number) => Ok(number.into()),
        None => Ok(value(Assignment::parse(&entry.name, &entry.value)?.value())),
    }
}

pub fn is_frequency(entry: &Change) -> bool {
    let references = Reference::resolve(&entry.name).unwrap_or_default();
    references.iter().any(|reference| reference.is_given_as_frequency(&entry.value))
}

/// The camera has no sensors of its own state, so these are what its automatics move.
pub fn health() -> Vec<String> {
    let codes = |setting: commands::PerSensor<commands::Setting<i32>>| {
        SENSORS.map(|sensor| setting.of(sensor).spec().code.to_owned())
    };
    [commands::LINE_RATE, commands::GAIN].map(codes).concat()
}
