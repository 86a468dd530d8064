//! `description.json`: what the handshake offers.

use std::collections::HashSet;

use super::registry::{MAX_HANDSHAKE, json_size};
use crate::settings::{Assignment, Kind, Setting};
use crate::wire::{CONFIG_REGISTER, IMAGE_SENSOR, Parameter};
use crate::{Error, Result};

pub fn built_in() -> Vec<Parameter> {
    // The tests compare it with a recorded handshake, so it does parse.
    Parameter::parse_all(include_str!("description.json")).unwrap_or_default()
}

/// Checks the entries for the sensor's own settings. The others are checked once they have a
/// handler.
pub fn parse(json: &str) -> Result<Vec<Parameter>> {
    checked(json.trim_start_matches('\u{feff}'))
        .map_err(|why| Error::Invalid(format!("bad description: {why}")))
}

fn checked(json: &str) -> Result<Vec<Parameter>, String> {
    let mut entries = Parameter::parse_all(json)?;
    let size = json_size(&entries);
    if size > MAX_HANDSHAKE {
        return Err(format!("it comes to {size} bytes, past the limit of {MAX_HANDSHAKE}"));
    }
    let mut names = HashSet::new();
    for entry in &mut entries {
        entry.module.make_ascii_lowercase();
        if entry.module == IMAGE_SENSOR {
            normalise(entry)?;
        }
        if !names.insert((entry.module.clone(), entry.parameter.to_ascii_lowercase())) {
            return Err(format!("{} stands twice", entry.parameter));
        }
    }
    Ok(entries)
}

/// A description must never offer a gain or a field's value that the sensor does not have.
fn normalise(entry: &mut Parameter) -> Result<(), String> {
    if entry.parameter.eq_ignore_ascii_case(CONFIG_REGISTER) {
        entry.parameter = CONFIG_REGISTER.into();
    }
    let known = match Setting::find(&entry.parameter) {
        Ok(known) if !matches!(known.kind, Kind::Register(_)) => known,
        _ => return Ok(()),
    };
    entry.parameter = known.name().into();
    if matches!(known.kind, Kind::Gain(..) | Kind::Field(_)) {
        for value in &mut entry.possible_values {
            let assignment = Assignment::new(&known, &*value).map_err(|error| error.to_string())?;
            *value = assignment.value().to_string();
        }
    }
    Assignment::defaults(Setting::offered(entry).as_slice())
        .map_err(|error| format!("defaultValue: {error}"))?;
    Ok(())
}
