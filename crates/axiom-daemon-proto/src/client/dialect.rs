//! What one daemon understands and another does not.
//!
//! The client works around these faults of apertus's daemon:
//!
//! - It repeats all earlier replies in each new one, and falls silent after about 1,250 requests.
//!   So the client takes replies of up to 256 KiB, and sends few requests.
//! - It looks a gain up in a fixed list, whatever its handshake offers. So the client sends the
//!   place in that list, and the handshake only narrows what is allowed.
//! - It sets only register 115 for an analog gain, so the client sets the other four.
//! - It reports the last gain that it was sent, even a refused one, so the client reads the
//!   register.
//! - Its `reset` sets the wrong gains, so the client sets the defaults itself.

use std::collections::HashMap;
use std::fmt;

use crate::settings::{self, Setting};
use crate::wire::{GAINS_BY_VALUE, GENERAL, IMAGE_SENSOR};

/// Which daemon answers. It displays as `camctl` or `apertus`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DaemonKind {
    /// This crate's, which makes each change in one step.
    Camctl,
    /// apertus's, or any other that lacks this crate's additions.
    Apertus,
}

impl fmt::Display for DaemonKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Camctl => "camctl",
            Self::Apertus => "apertus",
        })
    }
}

/// Each module's parameters, from `get_available_methods`. apertus's daemon lists none.
#[derive(Clone)]
pub struct Dialect(HashMap<String, Vec<String>>);

impl Dialect {
    pub fn parse(json: &str) -> Self {
        Self(serde_json::from_str(json).unwrap_or_default())
    }

    pub fn kind(&self) -> DaemonKind {
        let is_ours = self.has(&settings::EXPOSURE) && self.has(&settings::ADC_RANGE_MULT2);
        if is_ours { DaemonKind::Camctl } else { DaemonKind::Apertus }
    }

    pub fn has(&self, setting: &Setting) -> bool {
        self.lists(IMAGE_SENSOR, setting.name())
    }

    pub fn takes_gains_by_value(&self) -> bool {
        self.lists(GENERAL, GAINS_BY_VALUE)
    }

    fn lists(&self, module: &str, parameter: &str) -> bool {
        self.0.get(module).is_some_and(|names| names.iter().any(|name| name == parameter))
    }
}
