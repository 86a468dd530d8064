//! Waiting until the camera has finished work that another program, or a dropped call, left running.

use std::collections::VecDeque;
use std::time::Duration;

use camcore::imaging::{Fate, Phase};
use tokio::time::{Instant, sleep};

use super::protocol::Protocol;
use super::protocol::status::{IdleWait, LONGEST_WORK};
use crate::commands::{
    AccumImage, ClrBuf, Command, EndExposure, ExposureState, FlushCcd, ReduceImage, ShrinkImage,
    Spec, SubDark, SubOffset, TakeImage,
};
use crate::{Error, Result};

/// The longest wait for a flush that another program started.
const LONGEST_FLUSH: Duration = Duration::from_secs(120);
/// The commands that go on changing a buffer after their ACK.
pub const BUFFER_WORK: [Spec; 6] = [
    ClrBuf::SPEC,
    ReduceImage::SPEC,
    AccumImage::SPEC,
    SubOffset::SPEC,
    SubDark::SPEC,
    ShrinkImage::SPEC,
];

/// Waits for several commands in turn. Those that are known to be idle are not polled.
#[derive(Debug)]
pub struct Waits(VecDeque<IdleWait>);

impl Waits {
    /// Waits out a readout, and refuses to wait for an integration, which could take hours.
    pub fn for_readout() -> Self {
        // The readout of an open-ended exposure may show only in the status of `end_exposure`.
        let specs = [TakeImage::SPEC, EndExposure::SPEC];
        Self(specs.map(|spec| IdleWait::new(spec, LONGEST_WORK)).into())
    }

    /// Also waits out a flush, during which the camera ignores `take_image`.
    pub fn and_flush(mut self) -> Self {
        self.0.push_back(IdleWait::new(FlushCcd::SPEC, LONGEST_FLUSH));
        self
    }

    fn and_buffer_work(mut self) -> Self {
        self.0.extend(BUFFER_WORK.map(|spec| IdleWait::new(spec, LONGEST_WORK)));
        self
    }

    /// Polls as far as the rate limit allows. Returns the pause before the next step, or `None` once
    /// all are idle.
    pub async fn step(&mut self, protocol: &mut Protocol) -> Result<Option<Duration>> {
        while let Some(wait) = self.0.front_mut() {
            let spec = wait.spec;
            if protocol.identity().supports(spec) && !protocol.log().is_known_idle(spec) {
                let may_poll = protocol.log().next_poll(spec) <= Instant::now();
                if !may_poll || !is_idle(wait, protocol).await? {
                    let next_poll = protocol.log().next_poll(spec);
                    return Ok(Some(next_poll.saturating_duration_since(Instant::now())));
                }
            }
            self.0.pop_front();
        }
        Ok(None)
    }

    async fn finish(mut self, protocol: &mut Protocol) -> Result<()> {
        while let Some(pause) = self.step(protocol).await? {
            sleep(pause).await;
        }
        Ok(())
    }
}

async fn is_idle(wait: &mut IdleWait, protocol: &mut Protocol) -> Result<bool> {
    let may_be_integrating = wait.spec == TakeImage::SPEC && wait.is_first_poll();
    match wait.poll(protocol).await? {
        0 => Ok(true),
        word if may_be_integrating && !ExposureState::from(word).is_readout() => {
            Err(Error::Exposing)
        }
        _ => Ok(false),
    }
}

/// The phase of any exposure. Only this host is on the line, so a camera that was seen idle is not
/// asked again.
pub async fn running_exposure(protocol: &mut Protocol) -> Result<Option<Phase>> {
    if protocol.log().is_known_idle(TakeImage::SPEC) {
        return Ok(None);
    }
    let state = protocol.status::<TakeImage>().await?;
    let record = protocol.journal().record();
    let begun = record.exposures.last().filter(|it| it.fate == Fate::Begun);
    Ok(match state {
        ExposureState::Idle => None,
        _ if state.is_readout() => Some(Phase::Reading(None)),
        _ => Some(Phase::Exposing(begun.map(|it| it.remaining()).unwrap_or_default())),
    })
}

/// Waits out a readout, and fails with [`Error::Exposing`] during an integration.
pub async fn require_no_exposure(protocol: &mut Protocol) -> Result<()> {
    Waits::for_readout().finish(protocol).await
}

/// As [`require_no_exposure`], and also waits out work on a buffer.
pub async fn require_idle_buffers(protocol: &mut Protocol) -> Result<()> {
    Waits::for_readout().and_buffer_work().finish(protocol).await
}
