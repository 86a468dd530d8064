//! What to acquire.

use crate::params::{self, Action, Assignment, POLARIMETRIC_MODE};
use crate::wire::Value;
use crate::{Error, Result};

/// What [`Client::acquire`](crate::Client::acquire) is to take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Plan {
    pub(super) action: Action,
    pub(super) frames: u32,
    pub(super) exposure: Option<f64>,
    pub(super) allow_odd: bool,
}

impl Plan {
    /// One image, with `gi`.
    pub fn single() -> Self {
        Self { action: Action::Image, frames: 1, exposure: None, allow_odd: true }
    }

    /// A series of `frames` images, with `gis`.
    pub fn series(frames: u32) -> Self {
        Self { action: Action::Series, frames, exposure: None, allow_odd: false }
    }

    /// Sets `it` first, in seconds. Without this, the camera's own setting is used.
    pub fn exposure(self, seconds: impl Into<Option<f64>>) -> Self {
        Self { exposure: seconds.into(), ..self }
    }

    /// Whether an odd number of frames is allowed in sequence mode 32.
    pub fn allow_odd(self, allow_odd: bool) -> Self {
        Self { allow_odd, ..self }
    }

    /// The number of frames.
    pub fn frames(&self) -> u32 {
        self.frames
    }

    /// The checks that need no camera. [`Client::acquire`](crate::Client::acquire) makes them too.
    pub fn check(&self) -> Result<()> {
        if self.frames == 0 {
            let why = "a series needs at least one frame: isl=0 may start an endless one";
            return Err(Error::Invalid(why.into()));
        }
        if let Some(seconds) = self.exposure {
            Assignment::new(&params::IT.reference(), Value::Real(seconds))?;
        }
        Ok(())
    }

    pub(super) fn check_in_mode(&self, sequence_mode: Option<i64>) -> Result<()> {
        self.check()?;
        if sequence_mode == Some(POLARIMETRIC_MODE) && self.frames % 2 == 1 && !self.allow_odd {
            return Err(Error::OddCount(self.frames));
        }
        Ok(())
    }
}
