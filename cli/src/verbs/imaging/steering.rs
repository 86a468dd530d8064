//! `abort`, `guide` and `set`, which also reach a camera that another camctl holds.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::Phase;
use camserve::Pacing;
use tokio::time::sleep;

use super::errand::{Errand, Remainder, SetOutcome, attend};
use super::{ImagingCamera, Pulses};
use crate::base::failure::Result;
use crate::base::record::Record;
use crate::context::sharing::{Class, Request, Role};
use crate::context::{Context, Target};
use crate::verbs::camera::Change;
use crate::verbs::relay::{decode, encode, run_or_relay};

/// A holder takes a request between two steps of its series, unless its disk has stalled.
const ABORT_PATIENCE: Duration = Duration::from_secs(2);
/// The camera may also keep a change waiting until an exposure has ended.
const SET_PATIENCE: Duration = Duration::from_secs(70);

/// `send` is the camera's own command.
pub async fn abort<C: ImagingCamera>(
    camera: &mut C,
    context: &Context,
    mut send: impl AsyncFnMut(&mut C::Client) -> Result<()>,
) -> Result<()> {
    context.sharing.set_role(Role::Steering);
    let errand = Errand::Abort { by: context.sharing.own_name() };
    let direct = async || {
        let client = camera.client().await?;
        let sent = send(client).await;
        // On the network, a series between two exposures would not notice.
        if let Some(address) = camera.target().address()? {
            let request = Request { class: Class::Urgent, body: encode(&errand) };
            context.sharing.ask_network_holder(address, &request, ABORT_PATIENCE).await.ok();
        }
        sent
    };
    run_or_relay(Class::Urgent, &errand, context, direct).await
}

/// Has the camctl that is taking images on a network camera make these changes, so that its series
/// follows them. `None` if there is no such camctl, or it cannot do that.
pub async fn set_through_holder(
    target: &Target,
    changes: &[Change],
    taken: &mut Record,
) -> Option<Result<()>> {
    let address = target.address().ok()??;
    let request = Request { class: Class::Urgent, body: encode(Errand::Set(changes.into())) };
    let patience = SET_PATIENCE.saturating_add(target.timeout);
    let answer = match target.sharing.ask_network_holder(address, &request, patience).await {
        Ok(answer) => answer?,
        Err(holder) => {
            let warning = format!("the change goes past {holder}, whose series cannot follow it");
            target.console.warn(warning);
            return None;
        }
    };
    let (values, result): SetOutcome = decode(&answer.result.ok()?).ok()?;
    target.console.warn_once(answer.warnings);
    taken.0.extend(Record::from(values).0);
    Some(result)
}

/// Sends guide pulses. `run` sends them on a client and waits for their end; without it, this
/// returns as soon as they have started.
pub async fn guide<C: ImagingCamera>(
    camera: &mut C,
    pulses: Pulses,
    run: Option<impl AsyncFn(&mut C::Client) -> Result<()>>,
    context: &Context,
) -> Result<()> {
    context.sharing.set_role(Role::Steering);
    let Some(run) = run else { return start_pulses(camera, pulses, context).await };
    let mut is_over = false;
    let direct = async || {
        run(camera.client().await?).await?;
        is_over = true;
        Ok(())
    };
    run_or_relay(Class::Urgent, Errand::Guide(pulses), context, direct).await?;
    if is_over {
        return Ok(());
    }
    let _winding_down = context.stop.defer("a relay may still be closed");
    tokio::select! {
        () = sleep(deadline::seconds(pulses.longest())) => Ok(()),
        () = context.stop.requested() => start_pulses(camera, Pulses::default(), context).await,
    }
}

async fn start_pulses(
    camera: &mut impl ImagingCamera,
    pulses: Pulses,
    context: &Context,
) -> Result<()> {
    let direct = async || camera.start_pulses(pulses).await;
    run_or_relay(Class::Urgent, Errand::Guide(pulses), context, direct).await
}

/// Answers guests during a single exposure of this `length`, or with `None` between two exposures.
/// It fails if a guest aborts.
pub async fn attend_during(
    camera: &mut impl ImagingCamera,
    length: Option<Duration>,
    context: &Context,
) -> Result<()> {
    let end = deadline::after(length.unwrap_or_default());
    let mut pacing = Pacing::default();
    pacing.note_phase(length.map_or(Phase::Idle, Phase::Exposing));
    while let Some(call) = pacing.next_request(end, context.sharing.next_call(pacing)).await {
        if let Remainder::Abort(abort) = attend(camera, call, pacing.gap(), context).await {
            context.sharing.begin_leaving();
            let failure = abort.failure();
            abort.send(camera, context).await;
            return Err(failure);
        }
    }
    Ok(())
}
