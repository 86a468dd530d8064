//! What a camctl that takes images, serves or cools does for its guests.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{Cooler, CoolerState, Imager};
use camserve::Gap;
use serde::{Deserialize, Serialize};

use super::{Goal, ImagingCamera, Pulses};
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::context::sharing::{Answer, Call, Class};
use crate::verbs::reader::{Reading, Values};
use crate::verbs::relay::{self, Json, decode, encode};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Errand {
    /// `by` names the guest.
    Abort {
        by: String,
    },
    Guide(Pulses),
    /// `args` are the camera's own.
    Cool {
        goal: Option<Goal>,
        will_wait: bool,
        args: Json,
    },
    PollCooler(CoolerPoll),
    DescribeCooling {
        waited: Option<Cooling>,
    },
    #[serde(untagged)]
    Read(Reading),
}

/// One call of a wait on the [`Cooler`]. The number is the temperature to warm to, in °C.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CoolerPoll {
    Read,
    BeginWarming(f64),
    GoOnWarming(f64),
}

/// A [`CoolerState`] that can be sent to another camctl.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Cooling {
    temperature: Option<f64>,
    set_point: Option<f64>,
    power: Option<f64>,
    fault: Option<Failure>,
    pub is_warm: bool,
}

impl From<CoolerState> for Cooling {
    fn from(CoolerState { temperature, set_point, power, fault, .. }: CoolerState) -> Self {
        Self { temperature, set_point, power, fault: fault.map(Failure::from), is_warm: false }
    }
}

impl From<Cooling> for CoolerState {
    fn from(cooling: Cooling) -> Self {
        let mut state = Self::default();
        state.temperature = cooling.temperature;
        state.set_point = cooling.set_point;
        state.power = cooling.power;
        state.fault = cooling.fault.map(Failure::into_error);
        state
    }
}

impl CoolerPoll {
    pub fn class(self) -> Class {
        if matches!(self, Self::Read) { Class::Reading } else { Class::Change }
    }

    pub async fn run(self, camera: &mut impl ImagingCamera) -> Result<Cooling> {
        let client = camera.client().await?;
        Ok(match self {
            Self::Read => client.read_cooler().await?.into(),
            Self::BeginWarming(ambient) => {
                client.begin_warming(ambient).await?;
                Cooling::default()
            }
            Self::GoOnWarming(ambient) => {
                let (state, is_warm) = client.poll_warming(ambient).await?;
                Cooling { is_warm, ..state.into() }
            }
        })
    }
}

/// What is left for the holder's verb to do about a call.
pub enum Remainder {
    Nothing,
    /// Pulses of these lengths have been started on the two axes.
    Pulses([Duration; 2]),
    Abort(Abort),
    /// The camctl of this name takes the port over.
    Leave(String),
}

/// A guest's `abort`, which waits for its answer.
pub struct Abort {
    call: Call,
    by: String,
}

impl Abort {
    /// The failure with which the aborted verb exits.
    pub fn failure(&self) -> Failure {
        Failure::new(
            Exit::Refused,
            format!("the exposure was cut short: it was aborted by {}", self.by),
        )
    }

    pub fn answer(self, result: Result<()>, context: &Context) {
        let answer = Answer { result: result.map(encode), warnings: Vec::new() };
        context.sharing.answer(self.call, answer);
    }

    /// For a verb that has no series to stop.
    pub async fn send(self, camera: &mut impl ImagingCamera, context: &Context) {
        let sent = Errand::Abort { by: self.by.clone() }.run(camera, context).await;
        self.answer(sent.map(drop), context);
    }
}

/// Carries out a guest's call in this `gap`, as far as that is the same for every verb.
pub async fn attend<C: ImagingCamera>(
    camera: &mut C,
    call: Call,
    gap: Gap,
    context: &Context,
) -> Remainder {
    if call.request.class == Class::Leave {
        return Remainder::Leave(decode(&call.request.body).unwrap_or_default());
    }
    let errand = decode::<Errand>(&call.request.body);
    let if_done = match errand {
        Ok(Errand::Abort { by }) => return Remainder::Abort(Abort { call, by }),
        Ok(Errand::Guide(pulses)) => Remainder::Pulses(pulses.on_axes().map(deadline::seconds)),
        _ => Remainder::Nothing,
    };
    let work = async |camera: &mut C| errand?.run(camera, context).await;
    let is_done = relay::answer(camera, call, gap, context, work).await;
    if is_done { if_done } else { Remainder::Nothing }
}

impl Errand {
    async fn run(self, camera: &mut impl ImagingCamera, context: &Context) -> Result<Json> {
        Ok(match self {
            Self::Read(reading) => reading.take_for_guest(camera).await?,
            Self::Abort { .. } => encode(camera.client().await?.abort_other_exposure().await?),
            Self::Guide(pulses) => encode(camera.start_pulses(pulses).await?),
            Self::Cool { goal, will_wait, args } => {
                let record = camera.start_cooling(goal, will_wait, decode(&args)?, context).await?;
                encode(Values::from(record))
            }
            Self::PollCooler(poll) => encode(poll.run(camera).await?),
            Self::DescribeCooling { waited } => {
                encode(Values::from(camera.cooling_record(waited.map(Into::into), context).await?))
            }
        })
    }
}
