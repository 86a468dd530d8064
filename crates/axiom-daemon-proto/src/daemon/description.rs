//! `description.json`: what the handshake offers.

use crate::settings::{Assignment, Kind, Setting};
use crate::wire::Parameter;
use crate::{Error, Result};

const BUILT_IN: &str = include_str!("description.json");
/// Keeps the handshake well within what one packet can carry.
const MAX_HANDSHAKE: usize = 64 * 1024;
/// DaemonCLI and WSServer read 1023 bytes of a reply, of which the other fields take some 200.
const MAX_FOR_APERTUS: usize = 820;

pub struct Description {
    pub parameters: Vec<Parameter>,
    /// Every named setting, as the parameters narrow it.
    pub settings: Vec<Setting>,
}

impl Description {
    pub fn built_in() -> Self {
        // The tests compare it with a recorded handshake, so it does parse.
        let parameters = Parameter::parse_all(BUILT_IN).unwrap_or_default();
        Self { settings: Setting::all_with(&parameters), parameters }
    }

    pub fn parse(json: &str) -> Result<Self> {
        Self::checked(json.trim_start_matches('\u{feff}'))
            .map_err(|why| Error::Invalid(format!("bad description: {why}")))
    }

    fn checked(json: &str) -> Result<Self, String> {
        let mut parameters = Parameter::parse_all(json)?;
        let size = serde_json::to_string(&parameters).map_or(usize::MAX, |json| json.len());
        if size > MAX_HANDSHAKE {
            return Err(format!("it comes to {size} bytes, past the limit of {MAX_HANDSHAKE}"));
        } else if size > MAX_FOR_APERTUS {
            tracing::warn!("a handshake of {size} bytes is too long for DaemonCLI and WSServer");
        }
        let mut names = std::collections::HashSet::new();
        for parameter in &mut parameters {
            parameter.module.make_ascii_lowercase();
            if let Ok(known) = Setting::find(&parameter.parameter) {
                parameter.parameter = known.name().into();
                normalise_values(&known, parameter).map_err(|error| error.to_string())?;
            }
            if !names.insert((parameter.module.clone(), parameter.parameter.clone())) {
                return Err(format!("{} stands twice", parameter.parameter));
            }
        }
        let settings = Setting::all_with(&parameters);
        Assignment::defaults(&settings).map_err(|error| format!("defaultValue: {error}"))?;
        Ok(Self { parameters, settings })
    }
}

/// A description must never offer a gain or a field's value that the sensor does not have.
fn normalise_values(known: &Setting, parameter: &mut Parameter) -> Result<()> {
    if matches!(known.kind, Kind::Gain(..) | Kind::Field(_)) {
        for value in &mut parameter.possible_values {
            *value = Assignment::new(known, &*value)?.value().to_string();
        }
    }
    Ok(())
}
