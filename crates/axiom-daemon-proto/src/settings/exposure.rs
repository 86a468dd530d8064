//! `Exp_time` to and from seconds, as the camera's firmware reckons it.

use camcore::text::{BadValue, parse_real, parse_seconds};

use super::bits::{Bits, Snapshot};
use super::table::EXPOSURE_COUNT;
use crate::{Error, Result};

const CLOCK_HZ: f64 = 250e6;
const OVERHEAD: Bits = Bits::new(82, 7, 0);
const LINE_LENGTH: Bits = Bits::whole(85);
const BIT_MODE: Bits = Bits::new(118, 1, 0);

/// What [`Timing`] is read from.
pub const TIMING_BITS: [Bits; 3] = [OVERHEAD, LINE_LENGTH, BIT_MODE];

/// Seconds, from a time or from a shutter speed such as `1/50` or `1/50 s`.
pub fn parse_exposure(typed: &str) -> Result<f64, BadValue> {
    let fraction = || {
        let (above, below) = typed.trim_end_matches([' ', 's', 'S']).split_once('/')?;
        let (above, below) = (parse_real(above).ok()?, parse_real(below).ok()?);
        Some(above / below).filter(|seconds| above > 0.0 && below > 0.0 && seconds.is_finite())
    };
    fraction().map_or_else(|| parse_seconds(typed), Ok)
}

/// In periods of the sensor's clock.
pub struct Timing {
    shortest: f64,
    step: f64,
}

impl Timing {
    /// `None` in a bit mode that the sensor does not have.
    pub fn read(registers: &Snapshot) -> Option<Self> {
        let bits = *[12.0, 10.0, 8.0].get(usize::from(BIT_MODE.read(registers)))?;
        Some(Self {
            shortest: (34.0 * f64::from(OVERHEAD.read(registers)) + 1.0) * bits,
            step: (f64::from(LINE_LENGTH.read(registers)) + 1.0) * bits,
        })
    }

    pub fn seconds(&self, count: u32) -> f64 {
        ((f64::from(count) - 1.0) * self.step + self.shortest) / CLOCK_HZ
    }

    /// The count that comes nearest.
    pub fn count(&self, seconds: f64) -> Result<u32> {
        let count = ((seconds * CLOCK_HZ - self.shortest) / self.step + 1.0).round();
        if seconds > 0.0 && (1.0..=f64::from(EXPOSURE_COUNT.max)).contains(&count) {
            return Ok(count as u32);
        }
        let (min, max) = (self.seconds(1), self.seconds(EXPOSURE_COUNT.max));
        Err(Error::Invalid(format!("exposure must be {min} to {max} s, not {seconds}")))
    }
}
