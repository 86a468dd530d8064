//! A wait on the cooler that shares the camera with other camctls.
//!
//! The waits of `camcore` keep their cooler for all their time. So they get a stand-in, and the camera
//! is free between their polls.

use std::convert::Infallible;
use std::marker::PhantomData;
use std::time::Duration;

use camcore::imaging::{self, Cooler, CoolerState};
use camserve::{Gap, Pacing};
use tokio::sync::{mpsc, oneshot};

use super::ImagingCamera;
use super::errand::{CoolerPoll, Cooling, Errand, Remainder, attend};
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::verbs::relay::run_or_relay;

type Polled = (CoolerPoll, oneshot::Sender<Cooling>);

/// Stands in for the cooler `C`.
pub struct StandIn<C>(mpsc::UnboundedSender<Polled>, PhantomData<C>);

impl<C> StandIn<C> {
    async fn poll(&mut self, poll: CoolerPoll) -> imaging::Result<Cooling> {
        let (reply, replied) = oneshot::channel();
        // Without a receiver, the reply is dropped too.
        self.0.send((poll, reply)).ok();
        replied.await.map_err(|_| imaging::Error::invalid("the wait on the cooler has ended"))
    }
}

impl<C: Cooler> Cooler for StandIn<C> {
    const POLL_EVERY: Duration = C::POLL_EVERY;

    async fn read_cooler(&mut self) -> imaging::Result<CoolerState> {
        self.poll(CoolerPoll::Read).await.map(Into::into)
    }

    async fn set_cooler(&mut self, _: f64) -> imaging::Result<f64> {
        Err(imaging::Error::invalid("a wait does not change the set point"))
    }

    async fn begin_warming(&mut self, ambient: f64) -> imaging::Result<()> {
        self.poll(CoolerPoll::BeginWarming(ambient)).await.map(drop)
    }

    async fn poll_warming(&mut self, ambient: f64) -> imaging::Result<(CoolerState, bool)> {
        let cooling = self.poll(CoolerPoll::GoOnWarming(ambient)).await?;
        let is_warm = cooling.is_warm;
        Ok((cooling.into(), is_warm))
    }
}

pub async fn poll(
    camera: &mut impl ImagingCamera,
    poll: CoolerPoll,
    context: &Context,
) -> Result<Cooling> {
    run_or_relay(poll.class(), Errand::PollCooler(poll), context, async || poll.run(camera).await)
        .await
}

/// Runs a wait on the camera's cooler. It fails if another `cool` or `warm` takes the port over.
pub async fn wait_on<C: ImagingCamera>(
    camera: &mut C,
    context: &Context,
    wait: impl AsyncFnOnce(&mut StandIn<C::Client>) -> imaging::Result<CoolerState>,
) -> Result<CoolerState> {
    let (sender, polls) = mpsc::unbounded_channel();
    let mut stand_in = StandIn(sender, PhantomData);
    tokio::select! {
        biased;
        waited = wait(&mut stand_in) => Ok(waited?),
        Err(failure) = serve(camera, polls, context) => Err(failure),
    }
}

async fn serve(
    camera: &mut impl ImagingCamera,
    mut polls: mpsc::UnboundedReceiver<Polled>,
    context: &Context,
) -> Result<Infallible> {
    loop {
        tokio::select! {
            biased;
            Some((wanted, reply)) = polls.recv() => {
                reply.send(poll(camera, wanted, context).await?).ok();
                // If that ends the wait, it should not be in the middle of a guest's call.
                tokio::task::yield_now().await;
            }
            call = context.sharing.next_call(Pacing::default()) => {
                match attend(camera, call, Gap::Free, context).await {
                    Remainder::Abort(abort) => abort.send(camera, context).await,
                    Remainder::Leave(other) => {
                        context.sharing.begin_leaving();
                        let why = format!("{other} has taken the cooling over");
                        return Err(Failure::new(Exit::Refused, why));
                    }
                    Remainder::Nothing | Remainder::Pulses(_) => {}
                }
            }
        }
    }
}
