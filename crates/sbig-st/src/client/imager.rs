//! The camera as an [`Imager`]: a [`Job`] over the exposure engine. A download takes one poll for
//! each line.

use std::time::Duration;

use camcore::imaging::{
    self, Capabilities, Direction, Frame, Imager, Keyword, Phase, Request, Resume, Setup, Status,
};

use super::exposure::{Job, header};
use super::idle::running_exposure;
use super::{Client, Options};

const STILL_EXPOSING: &str = "the camera may still be exposing";
const LEFT_RUNNING: &str = "the exposure was left running, and can be downloaded after its end";

impl Imager for Client {
    type Options = Options;

    const KEYWORDS: &'static [Keyword] = header::KEYWORDS;

    async fn capabilities(&mut self) -> imaging::Result<Capabilities> {
        Ok(self.identity().capabilities())
    }

    async fn begin_series(
        &mut self,
        request: &Request,
        options: &Options,
    ) -> imaging::Result<Setup> {
        let job = Job::new(self.identity(), request, options)?;
        self.end_series().await?;
        self.take_over().await?;
        job.set_up(&mut self.exposures, &mut self.protocol).await?;
        let setup = job.setup(self.identity());
        self.job = Some(job);
        Ok(setup)
    }

    async fn begin_exposure(&mut self) -> imaging::Result<()> {
        let job = self.job.as_mut().ok_or_else(imaging::Error::no_series)?;
        if !job.can_begin() {
            return Err(imaging::Error::invalid("the last exposure is not over yet"));
        }
        self.protocol.reconnect().await?;
        let begun = job.begin(&mut self.exposures, &mut self.protocol).await;
        begun.map_err(|error| self.protocol.mark_outage(error))
    }

    fn can_overlap(&self) -> bool {
        self.job.as_ref().is_some_and(Job::can_overlap)
    }

    async fn poll_exposure(&mut self) -> imaging::Result<Status> {
        let job = self.job.as_mut().ok_or_else(imaging::Error::no_series)?;
        if job.needs_camera() {
            self.protocol.reconnect().await?;
        }
        let error = match job.poll(&mut self.exposures, &mut self.protocol).await {
            Ok(status) => return Ok(status),
            Err(error) => self.protocol.mark_outage(error),
        };
        if error.is_outage() {
            return Err(error);
        }
        job.note_failure();
        let is_left_running = self.exposures.can_finish_alone();
        self.exposures.leave_running();
        Err(if is_left_running { error.note(LEFT_RUNNING) } else { error })
    }

    async fn take_frame(&mut self) -> imaging::Result<Frame> {
        let job = self.job.as_mut().ok_or_else(imaging::Error::no_series)?;
        job.take_frame().ok_or_else(imaging::Error::no_frame)
    }

    async fn abort_exposure(&mut self) -> imaging::Result<()> {
        let Some(job) = &mut self.job else { return Ok(()) };
        if self.exposures.may_be_busy() {
            self.protocol.reconnect().await?;
            let aborted = self.exposures.abort(&mut self.protocol).await;
            aborted.map_err(|error| self.protocol.mark_outage(error))?;
        }
        self.exposures.leave_running();
        job.note_abort();
        Ok(())
    }

    fn end_exposure_early(&mut self) -> imaging::Result<()> {
        let job = self.job.as_mut().ok_or_else(imaging::Error::no_series)?;
        if !job.end_exposure_early() {
            return Err(imaging::Error::invalid("only an open-ended exposure can be ended early"));
        }
        Ok(())
    }

    async fn end_series(&mut self) -> imaging::Result<()> {
        if self.job.is_none() {
            return Ok(());
        }
        let mut aborted = Ok(());
        if self.exposures.is_own_integrating() {
            aborted = self.abort_exposure().await;
        }
        self.job = None;
        if aborted.is_err() {
            // It is not worth another wait on closing.
            self.exposures.forget_running();
        }
        self.exposures.leave_running();
        aborted.map_err(|error| error.note(STILL_EXPOSING))
    }

    fn frame_in_camera(&self) -> Option<Frame> {
        self.frames_in_camera().pop()
    }

    fn frames_in_camera(&self) -> Vec<Frame> {
        let exposures = self.exposures.in_camera();
        exposures.iter().map(|it| header::exposure_frame(self.identity(), None, it)).collect()
    }

    /// North is the relay +y, and east is +x.
    async fn pulse_guide(&mut self, direction: Direction, length: Duration) -> imaging::Result<()> {
        Ok(self.relays.start_pulse(&mut self.protocol, direction, length).await?)
    }

    fn take_warnings(&mut self) -> Vec<String> {
        self.exposures.take_warnings()
    }

    async fn recover(&mut self) -> imaging::Result<()> {
        Ok(self.take_over().await?)
    }

    async fn resume_series(&mut self, which: Resume) -> imaging::Result<Option<(Request, Setup)>> {
        self.end_series().await?;
        self.protocol.identify();
        let record = self.protocol.journal().record();
        let Some(entry) = record.exposure_to_resume(which) else { return Ok(None) };
        entry.fate.require_frame()?;
        let job = Job::resume(&mut self.exposures, &mut self.protocol, entry).await?;
        let setup = job.setup(self.identity());
        self.job = Some(job);
        Ok(Some((entry.request(), setup)))
    }

    async fn poll_other_exposure(&mut self) -> imaging::Result<Option<Phase>> {
        Ok(running_exposure(&mut self.protocol).await?)
    }

    async fn abort_other_exposure(&mut self) -> imaging::Result<()> {
        if running_exposure(&mut self.protocol).await?.is_some() {
            self.abort().await?;
        }
        Ok(())
    }

    async fn read_guide_relays(&mut self) -> imaging::Result<Option<[bool; 2]>> {
        Ok(Some(self.relays.read(&mut self.protocol).await?))
    }
}
