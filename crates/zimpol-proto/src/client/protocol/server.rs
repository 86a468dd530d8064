//! The two programs that speak this protocol, and how their values differ.

use std::time::Duration;

use crate::params;
use crate::wire::{Reference, Value};
use crate::{Error, Result};

/// The frame rate of a series, which only IRSOL's server has.
const FRAME_RATE: &str = "fr";
/// The longest exposure that IRSOL's camera is assumed to take.
const LONGEST_EXPOSURE: Duration = Duration::from_secs(60);

/// What is at the other end of a connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Server {
    /// A camera as the protocol document describes it.
    Camera,
    /// The server that the IRSOL observatory publishes for a Baumer camera. It has no cooling and
    /// no modulator. It counts `it` in whole milliseconds, which the client turns into seconds.
    Irsol,
}

impl Server {
    /// Whether it has this parameter, which is one of the [table](params::ALL) or `fr`.
    pub fn has(self, name: &str) -> bool {
        let reference = Reference::new(name, &[]);
        match self {
            Self::Camera => !reference.is(FRAME_RATE),
            Self::Irsol => params::ISL.names(&reference) || differs_by_server(&reference),
        }
    }

    /// The highest count that a pixel can have.
    pub(crate) fn full_scale(self) -> u16 {
        match self {
            Self::Camera => u16::MAX,
            Self::Irsol => 4095,
        }
    }

    /// The shortest exposure and the step between two, in seconds, if there is such a step.
    pub(crate) fn exposure_step(self) -> Option<f64> {
        (self == Self::Irsol).then_some(0.001)
    }

    /// How much longer than the timeout a request for this name may take.
    pub(super) fn extra_time(self, reference: &Reference) -> Duration {
        // The server holds these back until a running exposure has ended, whoever began it.
        if self == Self::Irsol && is_sensor_setting(reference) {
            return LONGEST_EXPOSURE;
        }
        Duration::ZERO
    }

    /// A value as this server takes it.
    pub(super) fn encode(self, reference: &Reference, value: &Value) -> Result<Value> {
        match (self, value.as_real()) {
            (Self::Irsol, Some(seconds)) if params::IT.names(reference) => {
                let millis = (seconds * 1000.0).round().max(1.0);
                if millis > i32::MAX.into() {
                    return Err(Error::Invalid(format!("the server cannot count {seconds} s")));
                }
                Ok(Value::Integer(millis as i64))
            }
            // It does not answer a rate without a decimal point.
            (Self::Irsol, Some(rate)) if reference.is(FRAME_RATE) => Ok(Value::Real(rate)),
            _ => Ok(value.clone()),
        }
    }

    /// A value from this server, in the table's unit.
    pub(crate) fn decode(self, reference: &Reference, value: Value) -> Value {
        match (self, value.as_real()) {
            (Self::Irsol, Some(millis)) if params::IT.names(reference) => {
                Value::Real(millis / 1000.0)
            }
            _ => value,
        }
    }
}

pub fn frame_rate() -> Reference {
    Reference::new(FRAME_RATE, &[])
}

/// Whether a request for this name depends on the kind of server.
pub(super) fn differs_by_server(reference: &Reference) -> bool {
    is_sensor_setting(reference) || reference.is(FRAME_RATE)
}

fn is_sensor_setting(reference: &Reference) -> bool {
    params::IT.names(reference) || params::is_window(reference)
}
