//! Refuses requests that would harm apertus's daemon.
//!
//! That daemon dies on a number that is empty or not decimal, reads `0x3d5` as 0, stores a gain
//! index that it refuses, and takes any register index for an address.

use super::{CONFIG_REGISTER, GET, IMAGE_SENSOR, MAX_REQUEST, Message, SET};
use crate::settings::{self, Assignment, bounded, register_index, register_value};
use crate::{Error, Result};

impl Message {
    /// This request as it is safe to send: its numbers in range and in decimal, its size within
    /// [`MAX_REQUEST`], and a reply's fields empty. Modules and parameters that apertus's daemon
    /// does not know pass as they are.
    pub fn screened(&self) -> Result<Self> {
        self.screened_for(false)
    }

    /// With `takes_gains`, a gain such as `1/3` passes too, as this crate's daemon takes it.
    pub(crate) fn screened_for(&self, takes_gains: bool) -> Result<Self> {
        let mut safe = Self::request(&self.module, &self.command, &self.parameter)
            .with_values(&self.value1, &self.value2);
        safe.sender.clone_from(&self.sender);
        if let Some((name, _)) = safe.fields().iter().find(|(_, text)| text.contains('\0')) {
            return Err(Error::Invalid(format!("{name} has a NUL character")));
        }
        match (self.module.as_str(), self.command.as_str(), self.parameter.as_str()) {
            (IMAGE_SENSOR, GET, CONFIG_REGISTER) => {
                safe.value1 = register_index(&self.value1)?.to_string();
            }
            (IMAGE_SENSOR, SET, CONFIG_REGISTER) => {
                safe.value1 = register_index(&self.value1)?.to_string();
                safe.value2 = register_value(&self.value2)?.to_string();
            }
            (IMAGE_SENSOR, SET, name) => {
                let known = settings::ALL.iter().find(|setting| setting.name() == name);
                if let Some(setting) = known
                    && let Some(gains) = setting.gains()
                    && !(takes_gains && Assignment::new(setting, &self.value1).is_ok())
                {
                    let what = format!("the index for {name}");
                    safe.value1 = bounded(&what, &self.value1, 0..=gains.len() - 1)?.to_string();
                }
            }
            _ => {}
        }
        match safe.encode().len() {
            ..=MAX_REQUEST => Ok(safe),
            size => Err(Error::Invalid(format!(
                "the request has {size} bytes, and a daemon takes at most {MAX_REQUEST}"
            ))),
        }
    }
}
