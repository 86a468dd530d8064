//! Is a change of the set point a loss of cooling, or has somebody asked for it?

use super::{CoolerCall, CoolerState};
use crate::FailureClass;
use crate::imaging::Error;

/// Set points that differ by less, in °C, are the same one.
const SAME_WITHIN: f64 = 0.1;
/// How far a camera may round a set point that it is sent, in °C.
const ROUNDING: f64 = 0.5;
/// After a restart a camera may hold the temperature that it finds, but none so much colder.
const CLEARLY_COLDER: f64 = 2.0;

pub fn is_same(one: Option<f64>, other: Option<f64>) -> bool {
    match (one, other) {
        (Some(one), Some(other)) => (one - other).abs() < SAME_WITHIN,
        _ => one.is_none() && other.is_none(),
    }
}

/// A command that is known to be under way, and that a reading may or may not show yet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Expected {
    SetPoint(f64),
    /// The cooler is switched off, or warms the sensor.
    Release,
}

impl Expected {
    /// What this call would bring about.
    pub fn of(call: CoolerCall) -> Option<Self> {
        match call {
            CoolerCall::Read | CoolerCall::Check(_) => None,
            CoolerCall::Set(celsius) | CoolerCall::Move(celsius) => Some(Self::SetPoint(celsius)),
            CoolerCall::Stop | CoolerCall::BeginWarming(_) | CoolerCall::PollWarming(_) => {
                Some(Self::Release)
            }
        }
    }

    /// Whether it accounts for a change from the `held` set point to the one that is `shown`.
    pub fn explains(self, held: Option<f64>, shown: Option<f64>) -> bool {
        match (self, held, shown) {
            (Self::Release, Some(held), Some(shown)) => shown > held,
            (Self::Release, _, shown) => shown.is_none(),
            (Self::SetPoint(_), _, None) => false,
            // A ramp may have gone on since the reading.
            (Self::SetPoint(asked), held, Some(shown)) => {
                let from = held.unwrap_or(asked);
                (from.min(asked) - ROUNDING..=from.max(asked) + ROUNDING).contains(&shown)
            }
        }
    }

    /// Whether the camera has carried it out, so that it explains nothing further.
    pub fn is_met(self, shown: Option<f64>) -> bool {
        match self {
            Self::SetPoint(asked) => is_same(Some(asked), shown),
            Self::Release => shown.is_none(),
        }
    }
}

/// The loss of the `held` set point, which the reading no longer shows.
pub fn lost_set_point(held: f64, reading: &CoolerState) -> Error {
    let lost = format!("the cooler no longer holds its set point of {held} °C");
    let message = match reading.set_point {
        Some(now) => format!("{lost}: it has moved to {now} °C without a command"),
        None => lost,
    };
    restart(message)
}

/// A cooler that was off, and holds this set point although nobody has asked for it.
pub fn unasked_set_point(shown: f64) -> Error {
    restart(format!("the cooler has come on at {shown} °C without a command"))
}

fn restart(message: String) -> Error {
    Error::new(FailureClass::Refused, message)
        .advise("see whether the camera has restarted, and then start the cooling again")
        .into_cooling_loss()
}

/// Whether somebody has started the cooling again, after the set point `lost` was lost.
pub fn has_recovered(lost: Option<f64>, previous: Option<f64>, reading: &CoolerState) -> bool {
    let Some(lost) = lost else { return true };
    let Some(shown) = reading.set_point else { return false };
    let is_new = !is_same(previous, Some(shown));
    let is_cooling = reading.known_temperature().is_some_and(|it| shown < it - CLEARLY_COLDER);
    shown < lost + SAME_WITHIN || (is_new && is_cooling)
}
