//! The driver's own exposure calls. Each steps the exposure engine until its work is done.

use std::time::Duration;

use camcore::deadline;
use tokio::time::{Instant, sleep};

use super::exposure::{Event, OLD_FRAME};
use super::idle::require_no_exposure;
use super::protocol::status::POLL_INTERVAL;
use super::{Client, Exposure, Frame, Plan, Progress};
use crate::commands::{ExposureState, TakeImage};
use crate::error::invalid;
use crate::{Error, Result};

/// How many exposures may leave the old frame in the buffer before that is an error.
const TRIES: u32 = 3;

impl Client {
    /// Takes a timed exposure and downloads it. If the buffer is found to hold the frame before, as
    /// after another program's abort, the exposure is taken again.
    pub async fn expose(
        &mut self,
        plan: &Plan,
        mut progress: impl FnMut(Progress),
    ) -> Result<Frame> {
        if plan.seconds.is_none() {
            return invalid("an open-ended exposure needs start_exposure and end_exposure");
        }
        let exposure = self.take_exposure(plan, &mut progress).await?;
        self.collect(exposure, progress).await
    }

    /// Starts an exposure, and starts it again if the camera seems to have ignored it. After three
    /// tries it fails.
    pub async fn start_exposure(&mut self, plan: &Plan) -> Result<Exposure> {
        plan.check_on(self.identity())?;
        // An earlier exposure of this client's must stay known while it runs.
        require_no_exposure(&mut self.protocol).await?;
        let number = self.exposures.begin(self.protocol.identity(), plan, None)?;
        loop {
            let event = self.exposures.step(&mut self.protocol).await?;
            if let Some(exposure) = self.exposures.started(number) {
                return Ok(exposure);
            }
            match event {
                Event::Progress(status) => pause(status.pause).await,
                Event::ReadOut | Event::OldFrame => return Err(old_frame()),
            }
        }
    }

    /// Ends an open-ended exposure, which starts its readout, and notes how long it lasted.
    ///
    /// The measured time is good to about 0.4 s. If the first poll finds the camera still preparing,
    /// the exposure lasts at least until the next, about 0.35 s.
    pub async fn end_exposure(&mut self, exposure: &mut Exposure) -> Result<()> {
        if exposure.plan.seconds.is_some() {
            return invalid("a timed exposure cannot be ended early, only aborted");
        }
        if self.exposures.finished(exposure.number).is_none() {
            self.exposures.resume(exposure.number)?;
            self.exposures.end_open_exposure(&mut self.protocol).await?;
        }
        self.refresh(exposure);
        Ok(())
    }

    /// Waits until the exposure is in its buffer. It fails if the buffer still holds the frame
    /// before. After a failure of the link, the exposure is left running.
    pub async fn wait_for_readout(
        &mut self,
        exposure: &mut Exposure,
        progress: impl FnMut(Progress),
    ) -> Result<()> {
        if self.follow(exposure, progress).await? { Ok(()) } else { Err(old_frame()) }
    }

    /// Downloads an exposure whose readout has ended.
    ///
    /// It fails if the exposure is still running or was aborted, and if the camera has restarted or
    /// exposed into that buffer again, because the buffer then holds something else.
    pub async fn collect(
        &mut self,
        mut exposure: Exposure,
        progress: impl FnMut(Progress),
    ) -> Result<Frame> {
        self.require_finished(&mut exposure).await?;
        let protocol = &mut self.protocol;
        let mut delivery = self.exposures.begin_delivery(protocol, exposure.number)?;
        let delivered = async {
            delivery.download.fetch_rest(protocol, progress).await?;
            delivery.finish(protocol).await
        };
        match delivered.await {
            Err(error) => Err(self.exposures.explain_delivery(protocol, &delivery, error).await),
            frame => frame,
        }
    }

    /// Stops any exposure without reading it out.
    pub async fn abort(&mut self) -> Result<()> {
        self.exposures.abort(&mut self.protocol).await
    }

    /// Waits until a timed exposure that is running, whoever started it, is in its buffer.
    pub async fn wait_for_exposure(&mut self, limit: Duration) -> Result<()> {
        let give_up = deadline::after(limit);
        loop {
            match require_no_exposure(&mut self.protocol).await {
                Err(Error::Exposing) if Instant::now() >= give_up => {
                    return Err(Error::Timeout("the running exposure to end".into()));
                }
                // Nobody is there to end an open-ended one.
                Err(Error::Exposing)
                    if self.status::<TakeImage>().await? != ExposureState::WaitingForEnd =>
                {
                    sleep(POLL_INTERVAL).await;
                }
                waited => return waited,
            }
        }
    }

    /// Exposes until the buffer has a new frame.
    pub(super) async fn take_exposure(
        &mut self,
        plan: &Plan,
        mut progress: impl FnMut(Progress),
    ) -> Result<Exposure> {
        for _ in 0..TRIES {
            let mut exposure = self.start_exposure(plan).await?;
            if self.follow(&mut exposure, &mut progress).await? {
                return Ok(exposure);
            }
            tracing::warn!("{OLD_FRAME}");
        }
        Err(old_frame())
    }

    /// Steps to the end of the readout. `false` if the buffer still holds the frame before.
    pub(super) async fn follow(
        &mut self,
        exposure: &mut Exposure,
        mut progress: impl FnMut(Progress),
    ) -> Result<bool> {
        if self.exposures.finished(exposure.number).is_some() {
            self.refresh(exposure);
            return Ok(true);
        }
        self.exposures.resume(exposure.number)?;
        loop {
            let event = self.exposures.step(&mut self.protocol).await;
            self.refresh(exposure);
            match event {
                Ok(Event::Progress(status)) => {
                    if let Some(done) = self.exposures.running().and_then(|run| run.progress()) {
                        progress(done);
                    }
                    pause(status.pause).await;
                }
                Ok(Event::ReadOut) => return Ok(true),
                Ok(Event::OldFrame) => return Ok(false),
                Err(error) => {
                    self.exposures.leave_running();
                    return Err(error);
                }
            }
        }
    }

    /// Polls once, unless the readout has been seen to end.
    async fn require_finished(&mut self, exposure: &mut Exposure) -> Result<()> {
        if self.exposures.finished(exposure.number).is_none() {
            self.exposures.resume(exposure.number)?;
            if self.exposures.may_be_busy() {
                self.exposures.step(&mut self.protocol).await?;
            }
            if self.exposures.may_be_busy() {
                return Err(Error::Exposing);
            }
        }
        self.wait_for_readout(exposure, |_| {}).await
    }

    /// Brings the caller's copy up to date.
    fn refresh(&self, exposure: &mut Exposure) {
        if let Some(known) = self.exposures.started(exposure.number) {
            *exposure = known;
        }
    }
}

/// Even a timer of no length would cost a millisecond.
async fn pause(time: Duration) {
    if !time.is_zero() {
        sleep(time).await;
    }
}

fn old_frame() -> Error {
    Error::Fault(format!("{OLD_FRAME}, so there is no new frame"))
}
