//! What a camctl that takes images, serves or cools does for its guests.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{CoolerCall, CoolerCommand, CoolerReply, CoolerState, Imager};
use camserve::Gap;
use serde::{Deserialize, Serialize};

use super::{Goal, ImagingCamera, Pulses};
use crate::base::failure::{Exit, Failure, Result};
use crate::base::record::Record;
use crate::context::Context;
use crate::context::sharing::{Answer, Call, Class};
use crate::verbs::camera::Change;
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
    /// Its answer is a [`SetOutcome`].
    Set(Vec<Change>),
    /// `args` are the camera's own.
    Cool {
        goal: Option<Goal>,
        will_wait: bool,
        args: Json,
    },
    /// `args` are the camera's own, or null.
    CallCooler {
        call: CoolerCall,
        args: Json,
    },
    DescribeCooling {
        waited: Option<Cooling>,
    },
    #[serde(untagged)]
    Read(Reading),
}

/// What the camera took, and how the `set` ended.
pub type SetOutcome = (Values, Result<()>);

/// A [`CoolerReply`] that can be sent to another camctl.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Cooling {
    temperature: Option<f64>,
    set_point: Option<f64>,
    power: Option<f64>,
    fault: Option<Failure>,
    #[serde(default)]
    is_fault_a_loss: bool,
    stored_set_point: Option<f64>,
    warmest_set_point: Option<f64>,
    #[serde(default)]
    may_be_stale: bool,
    #[serde(default)]
    is_done: bool,
    /// From the camera's record, which only the holder has at hand.
    pub command: Option<CoolerCommand>,
}

impl From<CoolerState> for Cooling {
    fn from(state: CoolerState) -> Self {
        Self {
            temperature: state.temperature,
            set_point: state.set_point,
            power: state.power,
            is_fault_a_loss: state.fault.as_ref().is_some_and(|it| it.is_cooling_loss()),
            fault: state.fault.map(Failure::from),
            stored_set_point: state.stored_set_point,
            warmest_set_point: state.warmest_set_point,
            may_be_stale: state.may_be_stale,
            ..Self::default()
        }
    }
}

impl From<Cooling> for CoolerReply {
    fn from(cooling: Cooling) -> Self {
        let fault = cooling.fault.map(Failure::into_error);
        let mut reply = Self::default();
        reply.state.temperature = cooling.temperature;
        reply.state.set_point = cooling.set_point;
        reply.state.power = cooling.power;
        reply.state.fault =
            if cooling.is_fault_a_loss { fault.map(|it| it.into_cooling_loss()) } else { fault };
        reply.state.stored_set_point = cooling.stored_set_point;
        reply.state.warmest_set_point = cooling.warmest_set_point;
        reply.state.may_be_stale = cooling.may_be_stale;
        reply.is_done = cooling.is_done;
        reply
    }
}

pub async fn call_cooler<C: ImagingCamera>(
    camera: &mut C,
    call: CoolerCall,
    args: Option<&C::CoolArgs>,
) -> Result<Cooling> {
    let CoolerReply { state, is_done, .. } = camera.call_cooler(call, args).await?;
    Ok(Cooling { is_done, command: camera.record().cooler_command(), ..state.into() })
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
    async fn run<C: ImagingCamera>(self, camera: &mut C, context: &Context) -> Result<Json> {
        Ok(match self {
            Self::Read(reading) => reading.take_for_guest(camera).await?,
            Self::Abort { .. } => encode(camera.client().await?.abort_other_exposure().await?),
            Self::Guide(pulses) => encode(camera.start_pulses(pulses).await?),
            Self::Set(changes) => {
                let mut taken = Record::default();
                let result = camera.set(&changes, &mut taken).await;
                encode((Values::from(taken), result))
            }
            Self::Cool { goal, will_wait, args } => {
                let record = camera.start_cooling(goal, will_wait, decode(&args)?, context).await?;
                encode(Values::from(record))
            }
            Self::CallCooler { call, args } => {
                let args: Option<C::CoolArgs> = decode(&args)?;
                encode(call_cooler(camera, call, args.as_ref()).await?)
            }
            Self::DescribeCooling { waited } => {
                let waited = waited.map(|it| CoolerReply::from(it).state);
                encode(Values::from(camera.cooling_record(waited, context).await?))
            }
        })
    }
}
