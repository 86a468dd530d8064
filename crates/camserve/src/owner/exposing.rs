//! Taking the exposure that a client waits for, as a series of one frame.

use std::time::Duration;

use camcore::FailureClass;
use camcore::imaging::{self, Frame, Imager, Phase, Series, Step, keywords};
use tokio::time::Instant;

use super::Owner;
use crate::backend::Backend;
use crate::exposure::{Exposure, Outcome};
use crate::settings::Settings;
use crate::snapshot::Running;

/// The cooler is not queried this close to the end of an integration.
const READOUT_MARGIN: Duration = Duration::from_millis(300);

#[derive(Debug)]
pub(super) struct Job {
    exposure: Exposure,
    series: Series,
    phase: Phase,
    /// When the phase was seen.
    seen: Instant,
    /// Whether the series has given its frame or been told to stop, and only has to end.
    is_ending: bool,
    /// A frame that the backend has yet to save.
    unsaved: Option<Frame>,
}

impl Job {
    pub fn next_step_at(&self) -> Instant {
        self.series.next_step_at()
    }

    /// Do not query the cooler during a readout, since traffic may add noise.
    pub fn allows_cooler_poll(&self, at: Instant) -> bool {
        !self.series.is_in_outage()
            && match self.phase {
                Phase::Exposing(rest) => at.max(Instant::now()) + READOUT_MARGIN < self.seen + rest,
                Phase::Reading(_) | Phase::Ready => false,
                _ => !self.is_ending,
            }
    }
}

impl<B: Backend> Owner<'_, B> {
    /// Begins, ends or aborts an exposure, so that the camera does what the snapshot says.
    pub(super) async fn follow_clients(&mut self) {
        if let (None, Some(wanted)) = (&self.job, self.wanted()) {
            self.begin(wanted.exposure).await;
        }
        let wanted = self.wanted();
        let Some(job) = &mut self.job else { return };
        match wanted.filter(|it| it.exposure == job.exposure) {
            // An abort that cannot reach the camera would leave it exposing, so it waits.
            None if job.is_ending || job.series.is_in_outage() => {}
            None => {
                job.is_ending = true;
                if self.backend.saves_frames() { job.series.stop() } else { job.series.abort() }
            }
            Some(it) if it.ends_early && matches!(job.phase, Phase::Exposing(_)) => {
                if let Ok(camera) = self.backend.camera().await {
                    // An exposure that refuses runs to its end, and still gives its frame.
                    job.series.end_exposure_early(camera).ok();
                }
                self.update(|state| {
                    if let Some(running) = state.running_mut(&it.exposure) {
                        running.ends_early = false;
                    }
                });
            }
            Some(_) => {}
        }
    }

    fn wanted(&self) -> Option<Running> {
        self.handle.state.borrow().running.clone()
    }

    async fn begin(&mut self, exposure: Exposure) {
        let link_error = self.handle.state.borrow().link_error.clone();
        if let Some(error) = link_error {
            return self.update(|state| state.end(&exposure, Outcome::Failed(error)));
        }
        let (mut request, options) =
            (exposure.request().clone(), self.backend.options(exposure.settings()));
        request.grace = self.config.grace;
        let begun = async { Series::begin(self.backend.camera().await?, &request, &options).await };
        match begun.await {
            Ok(series) => {
                let (phase, seen) = (Phase::Idle, Instant::now());
                self.job =
                    Some(Job { exposure, series, phase, seen, is_ending: false, unsaved: None });
            }
            Err(error) => self.end(&exposure, Err(error)).await,
        }
    }

    pub(super) async fn step(&mut self) {
        self.save().await;
        let Some(job) = &mut self.job else { return };
        let step = async { job.series.step(self.backend.camera().await?).await }.await;
        let (exposure, is_in_outage) = (job.exposure.clone(), job.series.is_in_outage());
        match step {
            Ok(Step::Progress(phase)) => {
                job.phase = phase;
                job.seen = Instant::now();
                self.update(|state| {
                    if let Some(running) = state.running_mut(&exposure) {
                        running.phase = phase;
                        running.seen = Instant::now();
                    }
                });
                if !is_in_outage {
                    self.note_answer();
                }
            }
            Ok(Step::Warning(warning)) => {
                if is_in_outage {
                    let error = imaging::Error::new(FailureClass::Link, &warning);
                    self.set_link_error(Some(error.into()));
                }
                self.warn(warning);
            }
            Ok(Step::Frame(frame)) => self.deliver(&exposure, *frame),
            Ok(_) => self.end(&exposure, Ok(())).await,
            Err(error) => self.end(&exposure, Err(error)).await,
        }
    }

    fn deliver(&mut self, exposure: &Exposure, mut frame: Frame) {
        self.amend(&mut frame, exposure.settings());
        if let Some(job) = &mut self.job {
            job.is_ending = true;
            job.unsaved = self.backend.saves_frames().then(|| frame.clone());
        }
        let outcome = match self.shelf.add(frame, exposure.settings().clone()) {
            Some(shot) => Outcome::Taken(shot),
            None => {
                let why = "the camera's frame is not a 16-bit image";
                Outcome::Failed(imaging::Error::new(FailureClass::Corrupt, why).into())
            }
        };
        self.update(|state| state.end(exposure, outcome));
    }

    fn amend(&self, frame: &mut Frame, settings: &Settings) {
        for (keyword, value) in self.config.header.cards().iter().chain(settings.header.cards()) {
            frame.header.put(*keyword, value.clone());
        }
        if let Some((width, height)) = self.config.pixel_size {
            frame.header.put(keywords::XPIXSZ, width * f64::from(settings.binning.x));
            frame.header.put(keywords::YPIXSZ, height * f64::from(settings.binning.y));
        }
    }

    async fn save(&mut self) {
        let Some(job) = &mut self.job else { return };
        let Some(frame) = &job.unsaved else { return };
        let saved = self.backend.save(frame).await;
        job.unsaved = None;
        if let Err(error) = saved {
            let error = crate::error::Error::Camera(self.backend.explain(error));
            self.warn(error.with_advice());
        }
    }

    /// Puts the camera back as it was, and tells a client that still waits why it gets no frame.
    async fn end(&mut self, exposure: &Exposure, result: imaging::Result<()>) {
        let (ended, warnings) = match self.backend.camera().await {
            Ok(camera) => (camera.end_series().await, camera.take_warnings()),
            Err(error) => (Err(error), Vec::new()),
        };
        self.job = None;
        for warning in warnings {
            self.warn(warning);
        }
        let mut errors = Vec::new();
        for error in [result.err(), ended.err()].into_iter().flatten() {
            let error = self.note_failure(error);
            if self.reconnect_at.is_none() {
                self.warn(error.with_advice());
            }
            errors.push(error);
        }
        let outcome = errors.into_iter().next().map_or(Outcome::Aborted, Outcome::Failed);
        self.update(|state| state.end(exposure, outcome));
    }

    pub(super) async fn wind_down(&mut self) {
        self.save().await;
        let Some(job) = &mut self.job else {
            // The stop may have come while the camera was being set up.
            if let (Some(wanted), None) = (self.wanted(), self.reconnect_at) {
                self.end(&wanted.exposure, Ok(())).await;
            }
            return;
        };
        job.series.stop();
        if job.series.has_frame_due() && !self.backend.saves_frames() {
            let exposure = job.exposure.clone();
            return self.end(&exposure, Ok(())).await;
        } else if job.series.has_frame_due() {
            self.warn("this exposure has had its time, so its frame is read out and saved".into());
        }
        while self.job.is_some() {
            self.step().await;
        }
    }
}
