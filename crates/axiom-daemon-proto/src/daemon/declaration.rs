//! Checks what a program declares about a parameter, so that every client can use it.

use super::general::RESERVED;
use crate::Error;
use crate::settings::{Assignment, Setting};
use crate::wire::{BRIDGE, GENERAL, IMAGE_SENSOR, MAX_VALUE, Parameter};

/// With names and a value of the greatest length, a reply still fits what DaemonCLI reads.
const MAX_NAME: usize = 64;

pub fn check(entry: &Parameter) -> Result<(), String> {
    check_names(entry)?;
    check_values(entry)
}

/// `own` with the limits of its entry in the description, which must lie within its own.
pub fn narrow(own: &Parameter, described: &Parameter) -> Result<Parameter, String> {
    let name = own.full_name();
    if let (Some((min, max)), Some((low, high))) = (own.range, described.range)
        && (low < min || high > max)
    {
        return Err(format!("the range of {name} must lie within {min} to {max}"));
    }
    let setting = writable(own)?;
    let mut entry = described.completed_by(own);
    for value in &mut entry.possible_values {
        let assignment = Assignment::new(&setting, &*value).map_err(|error| error.to_string())?;
        *value = assignment.spelled();
    }
    check_values(&entry).map_err(|why| format!("{name}: {why}"))?;
    Ok(entry)
}

fn check_names(entry: &Parameter) -> Result<(), String> {
    let Parameter { module, parameter, .. } = entry;
    if !is_name(module) || !is_name(parameter) {
        return Err(format!(
            "a name starts with a letter, and has up to {MAX_NAME} ASCII letters, digits and \
             underscores"
        ));
    }
    if *module != module.to_ascii_lowercase() {
        return Err("a module's name is in lower case".into());
    }
    let is_reserved = match module.as_str() {
        BRIDGE => true,
        GENERAL => RESERVED.iter().any(|name| name.eq_ignore_ascii_case(parameter)),
        // The client takes a name such as `reg5` for a register, and never asks the handshake.
        IMAGE_SENSOR => !matches!(Setting::find(parameter), Err(Error::UnknownName { .. })),
        _ => false,
    };
    if is_reserved { Err("that name is reserved".into()) } else { Ok(()) }
}

/// Whether it can stand as a word for DaemonCLI, and in `MODULE.NAME=VALUE`.
fn is_name(name: &str) -> bool {
    name.len() <= MAX_NAME
        && name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn check_values(entry: &Parameter) -> Result<(), String> {
    if let Some((min, max)) = entry.range {
        if !(min.is_finite() && max.is_finite() && min <= max) {
            return Err(format!("{min} to {max} is no range"));
        }
        if entry.is_text {
            return Err("a text has no range".into());
        }
    }
    let setting = writable(entry)?;
    for (index, value) in entry.possible_values.iter().enumerate() {
        let is_plain = value == value.trim() && !value.contains(char::is_control);
        if !is_plain || !(1..=MAX_VALUE).contains(&value.len()) {
            return Err(format!("the handshake cannot carry the possible value {value:?}"));
        }
        let assignment = Assignment::new(&setting, value).map_err(|error| error.to_string())?;
        if setting.index_of(assignment.value()) != Some(index) {
            return Err(format!("the possible value {value:?} stands twice"));
        }
    }
    Assignment::defaults(&[setting]).map_err(|error| format!("its default: {error}"))?;
    Ok(())
}

/// A setting to check values against, which a read-only one would all refuse.
fn writable(entry: &Parameter) -> Result<Setting, String> {
    let mut entry = entry.clone();
    entry.read_only = false;
    Setting::offered(&entry).ok_or_else(|| "that name is reserved".into())
}
