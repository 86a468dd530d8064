//! The commands by which a cooler is led to a set point, or is warmed.

use super::ramp::{Ramp, SMALLEST_STEP};
use super::{CoolerCall, CoolerState};

/// In °C. A ramp starts here if it is not known where the sensor is.
const ROOM: f64 = 20.0;

/// What is still to be sent. All temperatures are in °C.
///
/// ```text
/// Check ─> SwitchOn ─> Cool          Stop ─> Warm ─> AwaitWarmth
/// ```
#[derive(Debug, Clone, Copy)]
pub enum Task {
    /// A goal that the camera would refuse must not be found out at the end of a ramp.
    Check {
        goal: f64,
    },
    SwitchOn {
        goal: f64,
    },
    Cool {
        goal: f64,
        ramp: Ramp,
    },
    /// It turns into a warming if the cooler may not be cut.
    Stop {
        ambient: f64,
    },
    /// Without a ramp, it is one command.
    Warm {
        ambient: f64,
        ramp: Option<Ramp>,
    },
    AwaitWarmth {
        ambient: f64,
    },
}

impl Task {
    pub fn cool(goal: f64, rate: Option<f64>) -> Self {
        if rate.is_some() { Self::Check { goal } } else { Self::SwitchOn { goal } }
    }

    pub fn warm(ambient: f64, reading: &CoolerState) -> Self {
        // The ramp must never lower the set point.
        let start = reading.set_point.map(|set_point| ramp_start(reading).max(set_point));
        let start = start.filter(|&it| it < allowed(ambient, reading) && !reading.shows_loss());
        Self::Warm { ambient, ramp: start.map(Ramp::at) }
    }

    /// A warming that has no more steps to take.
    pub fn without_ramp(self) -> Self {
        match self {
            Self::Warm { ambient, .. } => Self::Warm { ambient, ramp: None },
            other => other,
        }
    }

    /// Whether it builds on what the cooler was doing, and so ends if that changes.
    pub fn has_begun(&self) -> bool {
        matches!(self, Self::Cool { .. } | Self::Warm { .. } | Self::AwaitWarmth { .. })
    }

    /// The command that is due, if any. `rate` is in °C a minute.
    pub fn command(&mut self, reading: &CoolerState, rate: Option<f64>) -> Option<CoolerCall> {
        Some(match self {
            Self::Check { goal } => CoolerCall::Check(*goal),
            Self::SwitchOn { goal } => {
                let start = ramp_start(reading);
                let needs_ramp = rate.is_some() && (start - *goal).abs() > SMALLEST_STEP;
                CoolerCall::Set(if needs_ramp { start } else { *goal })
            }
            Self::Cool { goal, ramp } => CoolerCall::Move(ramp.step(*goal, rate)?),
            Self::Stop { .. } => CoolerCall::Stop,
            Self::Warm { ambient, ramp: None } => CoolerCall::BeginWarming(*ambient),
            Self::Warm { ambient, ramp: Some(ramp) } => {
                let top = allowed(*ambient, reading);
                match ramp.step(top, rate)? {
                    celsius if celsius < top => CoolerCall::Move(celsius),
                    _ => CoolerCall::BeginWarming(*ambient),
                }
            }
            Self::AwaitWarmth { ambient } => CoolerCall::PollWarming(*ambient),
        })
    }

    /// What is left once `call` has succeeded. `is_done` is from its reply.
    pub fn after(self, call: CoolerCall, is_done: bool) -> Option<Self> {
        match (self, call) {
            _ if is_done => None,
            (Self::Check { goal }, _) => Some(Self::SwitchOn { goal }),
            (Self::SwitchOn { goal }, CoolerCall::Set(start)) if start != goal => {
                Some(Self::Cool { goal, ramp: Ramp::at(start) })
            }
            (Self::Cool { goal, .. }, CoolerCall::Move(celsius)) if celsius != goal => Some(self),
            (Self::SwitchOn { .. } | Self::Cool { .. }, _) => None,
            (Self::Stop { ambient }, _) => Some(Self::Warm { ambient, ramp: None }),
            (Self::Warm { ambient, .. }, CoolerCall::BeginWarming(_)) => {
                Some(Self::AwaitWarmth { ambient })
            }
            (Self::Warm { .. } | Self::AwaitWarmth { .. }, _) => Some(self),
        }
    }
}

/// A ramp starts where the sensor is, which may be far from its set point.
fn ramp_start(reading: &CoolerState) -> f64 {
    let sensor = reading.known_temperature().filter(|_| !reading.is_at_set_point());
    let start = sensor.or(reading.set_point).unwrap_or(ROOM);
    // Starting too warm only costs time, while starting too cold would be a jump.
    allowed(if reading.may_be_stale { start.max(ROOM) } else { start }, reading)
}

fn allowed(celsius: f64, reading: &CoolerState) -> f64 {
    reading.warmest_set_point.map_or(celsius, |warmest| celsius.min(warmest))
}
