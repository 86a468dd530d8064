//! A call to a [`Cooler`] as a plain value, which can be passed on to whoever holds the camera.

use super::{Cooler, CoolerState};
use crate::imaging::Result;

/// A call that a [`Supervisor`](super::Supervisor) wants made. Each number is in °C.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum CoolerCall {
    /// [`Cooler::read_cooler`]
    Read,
    /// [`Cooler::check_cooler`]
    Check(f64),
    /// [`Cooler::set_cooler`]
    Set(f64),
    /// [`Cooler::move_set_point`]
    Move(f64),
    /// [`Cooler::stop_cooler`]
    Stop,
    /// [`Cooler::begin_warming`], and then a reading.
    BeginWarming(f64),
    /// [`Cooler::poll_warming`]
    PollWarming(f64),
}

/// What a [`CoolerCall`] has returned. Start from `default()`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct CoolerReply {
    /// The reading. After a new set point it holds only what the camera took, and after a check or
    /// a stop it is empty.
    pub state: CoolerState,
    /// Whether a stop has switched the cooler off, or a warming has ended.
    pub is_done: bool,
}

impl CoolerCall {
    /// Makes the call.
    pub async fn make(self, cooler: &mut impl Cooler) -> Result<CoolerReply> {
        let mut reply = CoolerReply::default();
        match self {
            Self::Read => reply.state = cooler.read_cooler().await?,
            Self::Check(celsius) => cooler.check_cooler(celsius).await?,
            Self::Set(celsius) => reply.state.set_point = Some(cooler.set_cooler(celsius).await?),
            Self::Move(celsius) => {
                reply.state.set_point = Some(cooler.move_set_point(celsius).await?);
            }
            Self::Stop => reply.is_done = cooler.stop_cooler().await?,
            Self::BeginWarming(ambient) => {
                cooler.begin_warming(ambient).await?;
                reply.state = cooler.read_cooler().await?;
            }
            Self::PollWarming(ambient) => {
                (reply.state, reply.is_done) = cooler.poll_warming(ambient).await?;
            }
        }
        Ok(reply)
    }
}
