//! The camera as an [`Imager`]. A download takes one poll for each line.

use std::sync::Arc;
use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{
    self, Capabilities, Direction, Frame, Imager, Keyword, Request, Setup, Status,
};
use tokio::sync::Mutex;
use tokio::time::Instant;

use super::job::{Job, SharedJob, Stage};
use super::{Client, Options, header};
use crate::commands::{Buffer, Span};
use crate::{Result, Window};

impl Imager for Client {
    type Options = Options;

    const KEYWORDS: &'static [Keyword] = header::KEYWORDS;

    async fn capabilities(&mut self) -> imaging::Result<Capabilities> {
        Ok(self.identity.capabilities())
    }

    async fn begin_series(
        &mut self,
        request: &Request,
        options: &Options,
    ) -> imaging::Result<Setup> {
        let mut plan = options.plan(request)?;
        if let Some(binning) = request.binning {
            plan.mode = Some(self.identity.mode_with(binning, plan.mode.as_deref())?.to_string());
        }
        let (command, window) = plan.command(&self.identity)?;
        self.end_series().await?;
        if plan.subtracts_dark && self.lacks_dark(&window).await? {
            let region = window.region();
            self.warnings.push(format!(
                "the dark buffer is empty in all or part of {region}, so nothing is subtracted there: \
                 fill it first with a dark frame"
            ));
        }
        let seconds = f64::from(command.exposure_time) / 100.0;
        plan.seconds = plan.seconds.filter(|_| !options.is_open_ended);
        let job = Job::new(plan, request.kind, deadline::seconds(seconds), options.overlaps);
        self.job = Some(Arc::new(Mutex::new(job)));
        let size = (window.region().width.into(), window.region().height.into());
        Ok(Setup::new(seconds, Some(size), self.identity.has_shutter))
    }

    async fn begin_exposure(&mut self) -> imaging::Result<()> {
        let mut job = self.job()?.lock_owned().await;
        if !matches!(job.stage, Stage::Idle | Stage::Starting) || !job.has_free_buffer() {
            return Err(imaging::Error::invalid("the last exposure is not over yet"));
        }
        (job.stage, job.ends_early) = (Stage::Starting, false);
        self.reconnect().await?;
        let started = self.start(&job.plan, true).await;
        job.stage = Stage::Exposing(Box::new(self.handle_failure(started, &mut job).await?));
        Ok(())
    }

    fn can_overlap(&self) -> bool {
        let job = self.job.as_ref().and_then(|job| job.try_lock().ok());
        job.is_some_and(|job| {
            matches!(job.stage, Stage::Idle) && job.delivery.is_some() && job.has_free_buffer()
        })
    }

    async fn poll_exposure(&mut self) -> imaging::Result<Status> {
        let mut job = self.job()?.lock_owned().await;
        if job.needs_camera() {
            self.reconnect().await?;
        }
        let status = self.advance(&mut job).await;
        self.handle_failure(status, &mut job).await
    }

    async fn take_frame(&mut self) -> imaging::Result<Frame> {
        let mut job = self.job()?.lock_owned().await;
        let ready = job.delivery.take_if(|delivery| delivery.frame.is_some());
        ready.and_then(|delivery| delivery.frame).ok_or_else(imaging::Error::no_frame)
    }

    async fn abort_exposure(&mut self) -> imaging::Result<()> {
        let mut job = self.job()?.lock_owned().await;
        let is_running = match &job.stage {
            Stage::Starting => self.unfinished.exposure.is_some(),
            Stage::Exposing(_) => true,
            _ => false,
        };
        let due = self.unfinished.exposure;
        if is_running {
            self.reconnect().await?;
            let aborted = self.abort().await;
            self.handle_failure(aborted, &mut job).await?;
        }
        let has_had_its_time = match &job.stage {
            Stage::Exposing(exposure) => exposure.has_had_its_time(),
            _ => due.is_some_and(|due| due <= Instant::now()),
        };
        // A readout may have begun to overwrite the last frame.
        if is_running && has_had_its_time {
            *job.next_buffer() = None;
        }
        if !job.has_free_buffer() {
            job.delivery = None;
        }
        job.stage = Stage::Idle;
        Ok(())
    }

    fn end_exposure_early(&mut self) -> imaging::Result<()> {
        match self.job()?.try_lock() {
            Ok(mut job) if job.plan.seconds.is_none() => {
                job.ends_early = true;
                Ok(())
            }
            _ => Err(imaging::Error::invalid("only an open-ended exposure can be ended early")),
        }
    }

    async fn end_series(&mut self) -> imaging::Result<()> {
        if self.job.is_none() || !self.has_exposure_to_abort() {
            return Ok(());
        }
        let aborted = self.abort_exposure().await;
        // It is not worth another wait on closing.
        self.unfinished.exposure = None;
        aborted.map_err(|error| error.note("the camera may still be exposing"))
    }

    fn frame_in_camera(&self) -> Option<Frame> {
        self.frames_in_camera().pop()
    }

    fn frames_in_camera(&self) -> Vec<Frame> {
        let Some(job) = self.job.as_ref().and_then(|job| job.try_lock().ok()) else {
            return Vec::new();
        };
        let exposures = job.in_camera(self.unfinished.exposure.is_some());
        exposures.iter().map(|it| it.frame(None, job.kind, &self.identity)).collect()
    }

    /// North is the relay +y, and east is +x.
    async fn pulse_guide(&mut self, direction: Direction, length: Duration) -> imaging::Result<()> {
        Ok(self.start_guide_pulse(direction, length).await?)
    }

    fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }
}

impl Client {
    fn job(&self) -> imaging::Result<SharedJob> {
        self.job.clone().ok_or_else(imaging::Error::no_series)
    }

    async fn lacks_dark(&mut self, window: &Window) -> Result<bool> {
        let spans = window.spans(Buffer::Dark);
        for corner in [spans.first(), spans.last()].into_iter().flatten().flat_map(Span::ends) {
            if self.fetch_span(&corner).await?.iter().all(|&pixel| pixel == 0) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
