//! The camera as an [`Imager`]. A download takes one poll for each line.

use std::sync::Arc;
use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{
    self, Capabilities, Direction, Frame, FrameKind, Imager, Keyword, Phase, Request, Setup, Status,
};
use tokio::sync::Mutex;

use super::exposure::Freshness;
use super::transfer::Download;
use super::{Client, Exposure, Options, Plan, header};
use crate::commands::{Buffer, Span};
use crate::{Error, Result, Window};

/// The host looks at its clock this often, since a timer stands still during a suspend.
const CLOCK_POLL: Duration = Duration::from_millis(250);

/// The series that was begun through [`Imager`]. It is shared only so that a call can hold both it
/// and the client, and be dropped.
pub(super) type SharedJob = Arc<Mutex<Job>>;

#[derive(Debug)]
pub(super) struct Job {
    plan: Plan,
    kind: FrameKind,
    /// How long an open-ended exposure is to last.
    length: Duration,
    ends_early: bool,
    stage: Stage,
    /// The last frame that was downloaded, without its pixels, while its buffer still holds it.
    last: Option<Frame>,
    has_told_brownout: bool,
    /// Whether the running exposure stands in for one whose frame was doubtful.
    is_retake: bool,
}

#[derive(Debug)]
enum Stage {
    Idle,
    /// `take_image` may have been sent.
    Starting,
    Exposing(Box<Exposure>),
    Downloading(Box<Exposure>, Download),
    Ready(Box<Frame>),
}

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
        self.job = Some(Arc::new(Mutex::new(Job {
            plan,
            kind: request.kind,
            length: deadline::seconds(seconds),
            ends_early: false,
            stage: Stage::Idle,
            last: None,
            has_told_brownout: false,
            is_retake: false,
        })));
        let size = (window.region().width.into(), window.region().height.into());
        Ok(Setup::new(seconds, Some(size), self.identity.has_shutter))
    }

    async fn begin_exposure(&mut self) -> imaging::Result<()> {
        let mut job = self.job()?.lock_owned().await;
        if !matches!(job.stage, Stage::Idle | Stage::Starting) {
            return Err(imaging::Error::invalid("the last exposure is not over yet"));
        }
        (job.stage, job.ends_early) = (Stage::Starting, false);
        self.reconnect().await?;
        let started = self.start_exposure(&job.plan).await;
        job.stage = Stage::Exposing(Box::new(self.outcome(started, &mut job).await?));
        Ok(())
    }

    async fn poll_exposure(&mut self) -> imaging::Result<Status> {
        let mut job = self.job()?.lock_owned().await;
        if matches!(job.stage, Stage::Exposing(_) | Stage::Downloading(..)) {
            self.reconnect().await?;
        }
        let status = self.advance(&mut job).await;
        self.outcome(status, &mut job).await
    }

    async fn take_frame(&mut self) -> imaging::Result<Frame> {
        let mut job = self.job()?.lock_owned().await;
        match std::mem::replace(&mut job.stage, Stage::Idle) {
            Stage::Ready(frame) => Ok(*frame),
            other => {
                job.stage = other;
                Err(imaging::Error::no_frame())
            }
        }
    }

    async fn abort_exposure(&mut self) -> imaging::Result<()> {
        let mut job = self.job()?.lock_owned().await;
        let is_running = match &job.stage {
            Stage::Starting => self.unfinished.exposure.is_some(),
            Stage::Exposing(_) => true,
            _ => false,
        };
        if is_running {
            self.reconnect().await?;
            let aborted = self.abort().await;
            self.outcome(aborted, &mut job).await?;
        }
        // A readout may have begun to overwrite the last frame.
        if is_running && !matches!(&job.stage, Stage::Exposing(it) if !it.has_had_its_time()) {
            job.last = None;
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
        let job = self.job.as_ref()?.try_lock().ok()?;
        match &job.stage {
            Stage::Exposing(exposure) if exposure.is_unended() => job.last.clone(),
            Stage::Exposing(exposure) | Stage::Downloading(exposure, _) => {
                Some(exposure.frame(None, job.kind, &self.identity))
            }
            Stage::Starting if self.unfinished.exposure.is_some() => None,
            _ => job.last.clone(),
        }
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

    async fn advance(&mut self, job: &mut Job) -> Result<Status> {
        match &mut job.stage {
            Stage::Idle | Stage::Starting => Ok(Phase::Idle.into()),
            Stage::Ready(_) => Ok(Phase::Ready.into()),
            Stage::Exposing(exposure)
                if exposure.plan.seconds.is_none() && self.unfinished.exposure.is_some() =>
            {
                let rest = job.length.saturating_sub(exposure.elapsed());
                if !rest.is_zero() && !job.ends_early {
                    return Ok(Status::new(Phase::Exposing(rest), rest.min(CLOCK_POLL)));
                }
                self.end_exposure(exposure).await.map(|()| Phase::Reading(None).into())
            }
            Stage::Exposing(exposure) => {
                let status = self.poll(exposure).await?;
                if exposure.is_finished() {
                    let download = self.begin_download(exposure.plan.buffer(), &exposure.window);
                    (job.stage, job.last) = (Stage::Downloading(exposure.clone(), download), None);
                }
                Ok(status)
            }
            Stage::Downloading(_, download) if !download.is_whole() => {
                self.fetch_next_line(download).await?;
                let (done, total) = download.lines();
                Ok(Phase::Downloading(Some(f64::from(done) / f64::from(total))).into())
            }
            Stage::Downloading(exposure, download) => {
                let image = self.finish_download(download).await?;
                let freshness = match self.check_frame(exposure, &image).await {
                    // A whole frame is not given up for a link that fails now.
                    Err(_) if !exposure.needs_check() => Freshness::New,
                    checked => checked?,
                };
                let frame = exposure.frame(Some(image), job.kind, &self.identity);
                let has_brownout = exposure.thermal.brownout;
                if has_brownout && !std::mem::replace(&mut job.has_told_brownout, true) {
                    self.warnings.push(format!("{}; frames have BROWNOUT = T", Error::Brownout));
                }
                self.accept(frame, freshness, job).map(Status::from)
            }
        }
    }

    fn accept(&mut self, frame: Frame, freshness: Freshness, job: &mut Job) -> Result<Phase> {
        const DOUBT: &str =
            "the exposure's end was not seen as it should be, and the buffer looks unchanged";
        let highest = frame.image.iter().flat_map(|image| image.pixels()).max();
        job.stage = Stage::Idle;
        match (freshness, std::mem::take(&mut job.is_retake)) {
            (Freshness::Restarted, _) => return Err(Error::Restarted),
            (Freshness::Doubtful, false) => {
                self.warnings.push(format!("{DOUBT}: taking the frame again"));
                job.is_retake = true;
                return Ok(Phase::Idle);
            }
            (Freshness::Doubtful, true) => {
                return Err(Error::Fault(format!("{DOUBT}, so there is no new frame")));
            }
            (Freshness::New, _) if highest == Some(0) && !job.plan.subtracts_dark => {
                self.warnings.push("every pixel of the frame is 0".into());
            }
            (Freshness::New, _) => {}
        }
        job.last.insert(frame.clone()).image = None;
        job.stage = Stage::Ready(Box::new(frame));
        Ok(Phase::Ready)
    }

    /// Sorts a failure: an outage leaves the job as it is, and anything else ends its exposure.
    async fn outcome<T>(&mut self, result: Result<T>, job: &mut Job) -> imaging::Result<T> {
        let error = match result {
            Ok(value) => return Ok(value),
            Err(error) => error,
        };
        let is_outage = self.is_outage(&error);
        match self.restart_or(error).await {
            Error::Restarted => {
                (job.stage, job.last) = (Stage::Idle, None);
                Err(Error::Restarted.into())
            }
            error if is_outage => {
                self.note_outage(&error);
                Err(imaging::Error::from(error).into_outage())
            }
            error => {
                job.last = match (std::mem::replace(&mut job.stage, Stage::Idle), &error) {
                    (Stage::Starting, _) => {
                        job.last.take().filter(|_| self.unfinished.exposure.is_none())
                    }
                    (Stage::Exposing(exposure) | Stage::Downloading(exposure, _), error)
                        if !matches!(error, Error::Fault(_)) && !exposure.is_unended() =>
                    {
                        self.unfinished.exposure = None;
                        Some(exposure.frame(None, job.kind, &self.identity))
                    }
                    _ => None,
                };
                if self.unfinished.exposure.is_some() {
                    job.stage = Stage::Starting;
                }
                Err(error.into())
            }
        }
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
