//! The commands by which a cooler is led to a set point, or is warmed.

use super::cooler::ROOM;
use super::ramp::{Ramp, SMALLEST_STEP};
use super::{CoolerCall, CoolerState};

/// What is still to be sent. All temperatures are in °C.
///
/// ```text
/// Check ─> SwitchOn ─> Cool
///
/// Stop ─> Release ─> Warm ─> AwaitWarmth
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
    /// The first step of a warming. It is sent at once, which ends any other program's ramp.
    Release {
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

    pub fn is_ramp(&self) -> bool {
        matches!(self, Self::Cool { .. } | Self::Warm { ramp: Some(_), .. })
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
            Self::Release { ambient } => {
                let ambient = *ambient;
                let mut ramp = rate.and_then(|_| warming_ramp(ambient, reading));
                let first = ramp.as_mut().map_or(ambient, |ramp| ramp.move_by(SMALLEST_STEP));
                *self = Self::Warm { ambient, ramp };
                CoolerCall::BeginWarming(first)
            }
            Self::Warm { ambient, ramp: None } => CoolerCall::BeginWarming(*ambient),
            Self::Warm { ambient, ramp: Some(ramp) } => {
                let top = reading.allowed(*ambient);
                let celsius = ramp.step(top, rate)?;
                CoolerCall::BeginWarming(if celsius < top { celsius } else { *ambient })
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
            (Self::Stop { ambient }, _) => Some(Self::Release { ambient }),
            (Self::Warm { ambient, .. }, CoolerCall::BeginWarming(sent)) if sent == ambient => {
                Some(Self::AwaitWarmth { ambient })
            }
            (Self::Release { .. } | Self::Warm { .. } | Self::AwaitWarmth { .. }, _) => Some(self),
        }
    }
}

/// `None` if the cooler holds nothing, or if one step is enough.
fn warming_ramp(ambient: f64, reading: &CoolerState) -> Option<Ramp> {
    let start = ramp_start(reading).max(reading.set_point?);
    let is_far = start + SMALLEST_STEP < reading.allowed(ambient);
    (is_far && !reading.shows_loss()).then(|| Ramp::at(start))
}

/// A ramp starts where the sensor is, which may be far from its set point.
fn ramp_start(reading: &CoolerState) -> f64 {
    let sensor = reading.known_temperature().filter(|_| !reading.is_at_set_point());
    let start = sensor.or(reading.set_point).unwrap_or(ROOM);
    // Starting too warm only costs time, while starting too cold would be a jump.
    reading.allowed(if reading.may_be_stale { start.max(ROOM) } else { start })
}
