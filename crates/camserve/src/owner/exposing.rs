//! Taking the exposure that a client waits for, or a resumed one, as a series of one frame.

use camcore::imaging::{self, Frame, Imager, Phase, Series, Step};
use camcore::{FailureClass, deadline};
use tokio::time::Instant;

use super::Owner;
use super::saving::Unsaved;
use crate::backend::Backend;
use crate::error::Error;
use crate::exposure::{Exposure, Outcome};
use crate::pacing::{Gap, Pacing};
use crate::snapshot::Running;

const LEFT_IN_CAMERA: &str = "the frame of the last exposure was not downloaded, since nobody would \
                              have saved it; it may still be in the camera";

#[derive(Debug)]
pub(super) struct Job {
    pub exposure: Exposure,
    pub series: Series,
    pub pacing: Pacing,
    pub began: Instant,
    /// When its integration was last expected to end.
    expected_end: Instant,
    /// Whether the series has given its frame or been told to stop, and only has to end.
    is_ending: bool,
    pub unsaved: Option<Unsaved>,
}

impl Job {
    pub fn new(exposure: Exposure, series: Series) -> Self {
        let expected_end = deadline::after(deadline::seconds(series.setup().seconds));
        let pacing = Pacing::default();
        let began = Instant::now();
        Self { exposure, series, pacing, began, expected_end, is_ending: false, unsaved: None }
    }

    fn has_integration_ended(&self) -> bool {
        matches!(self.pacing.phase(), Phase::Reading(_) | Phase::Downloading(_) | Phase::Ready)
    }

    pub fn next_step_at(&self) -> Instant {
        self.series.next_step_at()
    }

    pub fn allows_cooler_poll(&self, at: Instant) -> bool {
        let gap = self.pacing.gap_at(at.max(Instant::now()));
        matches!(gap, Gap::Free | Gap::Download) && !self.is_ending
    }
}

impl<B: Backend> Owner<'_, B> {
    /// Begins, ends or aborts an exposure, so that the camera does what the snapshot says.
    pub(super) async fn follow_clients(&mut self) {
        self.follow_foreign();
        if let (None, Some(wanted)) = (&self.job, self.wanted()) {
            self.begin(wanted.exposure).await;
        }
        let wanted = self.wanted();
        let Some(job) = self.job.as_mut().filter(|job| !job.exposure.is_foreign()) else { return };
        match wanted.filter(|it| it.exposure == job.exposure) {
            // An abort that cannot reach the camera would leave it exposing, so it waits.
            None if job.is_ending || job.series.is_in_outage() => {}
            None => {
                job.is_ending = true;
                if self.backend.saves_frames() { job.series.stop() } else { job.series.abort() }
            }
            Some(it) if it.ends_early && matches!(job.pacing.phase(), Phase::Exposing(_)) => {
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

    /// Passes on an abort that was not meant for a client's own exposure.
    fn follow_foreign(&mut self) {
        let state = &self.handle.state;
        let is_abort_wanted = state.send_if_modified(|it| std::mem::take(&mut it.is_abort_wanted));
        match &self.job {
            Some(job) if job.exposure.is_foreign() => self.follow_resumed(is_abort_wanted),
            None if is_abort_wanted && self.reconnect_at.is_some() => {
                self.recovery.abort_later(None)
            }
            None if is_abort_wanted => self.recovery.abort_now(),
            // A job's own exposure is the only one that the camera can be taking.
            _ => {}
        }
    }

    /// A client's exposure waits for a resumed frame that is on its way, but not for an integration.
    fn follow_resumed(&mut self, is_abort_wanted: bool) {
        let wanted = self.wanted();
        let Some(job) = &mut self.job else { return };
        if job.is_ending || job.has_integration_ended() {
            return;
        }
        if is_abort_wanted {
            job.is_ending = true;
            job.series.abort();
        } else if let Some(wanted) = wanted.filter(|_| job.pacing.phase() != Phase::Idle) {
            let (resumed, phase) = (job.exposure.clone(), job.pacing.phase());
            self.refuse(&wanted.exposure, Error::foreign_exposure());
            self.show_foreign(&resumed, phase);
        }
    }

    fn wanted(&self) -> Option<Running> {
        self.handle.state.borrow().own_exposure().cloned()
    }

    fn refuse(&self, exposure: &Exposure, error: Error) {
        self.update(|state| state.end(exposure, Outcome::Failed(error)));
    }

    async fn begin(&mut self, exposure: Exposure) {
        let link_error = self.handle.state.borrow().link_error.clone();
        if let Some(error) = link_error {
            return self.refuse(&exposure, error);
        }
        match self.set_up(&exposure).await {
            Ok(Some(series)) => self.job = Some(Job::new(exposure, series)),
            Ok(None) => {
                self.refuse(&exposure, Error::foreign_exposure());
                self.attend_to_camera().await;
            }
            Err(error) => self.end(&exposure, Err(error)).await,
        }
    }

    /// `None` if a foreign exposure is in the way.
    async fn set_up(&mut self, exposure: &Exposure) -> imaging::Result<Option<Series>> {
        if self.is_other_running().await? {
            return Ok(None);
        }
        self.backend.claim().await?;
        self.recovery.note_own_exposure();
        let options = self.backend.options(exposure.settings());
        let mut request = exposure.request().clone();
        request.grace = self.config.grace;
        request.cards = self.cards(exposure);
        Series::begin(self.backend.camera().await?, &request, &options).await.map(Some)
    }

    pub(super) async fn step(&mut self) {
        self.save().await;
        let Some(job) = &mut self.job else { return };
        let has_frame = matches!(job.exposure.outcome(), Some(Outcome::Taken(_)));
        if job.pacing.gap() != Gap::Free && !has_frame {
            self.shelf.make_room();
        }
        let step = async { job.series.step(self.backend.camera().await?).await }.await;
        let (exposure, is_in_outage) = (job.exposure.clone(), job.series.is_in_outage());
        job.pacing.note_outage(is_in_outage);
        match step {
            Ok(Step::Progress(phase)) => {
                job.pacing.note_phase(phase);
                if let (Phase::Exposing(rest), false) = (phase, is_in_outage) {
                    job.expected_end = deadline::after(rest);
                }
                if exposure.is_foreign() && !job.is_ending {
                    self.show_foreign(&exposure, phase);
                }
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
            Ok(Step::Warning(warning)) if is_in_outage => {
                let error = imaging::Error::new(FailureClass::Link, &warning);
                self.set_link_error(Some(error.into()));
                self.warn(warning);
            }
            Ok(Step::Warning(warning)) => self.pass_on([warning]),
            Ok(Step::Frame(frame)) if exposure.is_foreign() => {
                job.is_ending = true;
                // The last frame of its own may just not have reached the disk yet.
                let latest = self.handle.state.borrow().latest.as_ref().map(|it| it.frame.started);
                let is_new = latest != Some(frame.started);
                job.unsaved = is_new.then(|| Unsaved { frame: *frame, cards: None });
            }
            Ok(Step::Frame(frame)) => self.deliver(&exposure, *frame),
            Ok(_) => self.end(&exposure, Ok(())).await,
            Err(error) => self.end(&exposure, Err(error)).await,
        }
    }

    fn deliver(&mut self, exposure: &Exposure, mut frame: Frame) {
        for (keyword, value) in self.added_header(exposure.settings()).cards() {
            frame.header.put(*keyword, value.clone());
        }
        if !self.backend.saves_frames() {
            self.backend.note_delivered(&frame);
        }
        let cards = exposure.filing().cards;
        if let Some(job) = &mut self.job {
            job.is_ending = true;
            let unsaved = || Unsaved { frame: frame.clone(), cards: cards.clone() };
            job.unsaved = self.backend.saves_frames().then(unsaved);
        }
        let sensor = self.handle.state.borrow().sensor.clone();
        let outcome = match self.shelf.add(frame, exposure.settings().clone(), sensor, cards) {
            Some(shot) => Outcome::Taken(shot),
            None => {
                let why = "the camera's frame is not a 16-bit image";
                Outcome::Failed(imaging::Error::new(FailureClass::Corrupt, why).into())
            }
        };
        self.update(|state| state.end(exposure, outcome));
    }

    /// Puts the camera back as it was, and tells a client that still waits why it gets no frame.
    async fn end(&mut self, exposure: &Exposure, result: imaging::Result<()>) {
        let (ended, warnings) = match self.backend.camera().await {
            Ok(camera) => (camera.end_series().await, camera.take_warnings()),
            Err(error) => (Err(error), Vec::new()),
        };
        self.backend.release();
        self.pass_on(warnings);
        let has_failed = result.is_err() || ended.is_err();
        let job = self.job.take();
        if let Some(job) = &job {
            self.repeats.note_exposure_end(job.began);
            if has_failed {
                self.note_abandoned(job, ended.is_ok());
            }
        }
        self.recovery.is_due |= has_failed || exposure.is_foreign();
        let mut errors = Vec::new();
        for error in [result.err(), ended.err()].into_iter().flatten() {
            let is_news = !error.is_cooling_loss() || self.reports_loss(job.as_ref());
            let error = self.note_failure(error);
            if is_news && self.reconnect_at.is_none() && !errors.contains(&error) {
                self.warn(error.with_advice());
            }
            errors.push(error);
        }
        let failure = errors.into_iter().next().filter(|_| !exposure.is_foreign());
        self.update(|state| state.end(exposure, failure.map_or(Outcome::Aborted, Outcome::Failed)));
    }

    /// Whether a job's error is to report a loss of cooling, in the supervisor's place. It is not if
    /// that has done so during the job, or if the error has cost no frame.
    fn reports_loss(&mut self, job: Option<&Job>) -> bool {
        let is_known = |job: &Job| self.cooling.lost_at >= Some(job.began);
        let has_frame = |job: &Job| matches!(job.exposure.outcome(), Some(Outcome::Taken(_)));
        if job.is_some_and(|job| is_known(job) || has_frame(job)) {
            return false;
        }
        self.cooling.supervisor.note_loss_reported();
        true
    }

    /// The exposure of a job that has failed may still be running. It is aborted as soon as that is
    /// possible, unless its frame is still wanted on the disk.
    fn note_abandoned(&mut self, job: &Job, has_series_ended: bool) {
        let is_given_up = match job.exposure.outcome() {
            _ if job.exposure.is_foreign() => job.is_ending,
            Some(outcome) => matches!(outcome, Outcome::Aborted),
            None => !has_series_ended && !self.backend.saves_frames(),
        };
        if is_given_up && !job.has_integration_ended() {
            // An exposure that the host times does not end by itself.
            let may_be_open =
                job.exposure.is_foreign() || self.handle.state.borrow().sensor.can_end_early;
            self.recovery.abort_later(Some(job.expected_end).filter(|_| !may_be_open));
        }
    }

    pub(super) async fn wind_down(&mut self) {
        self.follow_foreign();
        self.save().await;
        let Some(job) = &mut self.job else {
            // The stop may have come while the camera was being set up.
            if let (Some(wanted), None) = (self.wanted(), self.reconnect_at) {
                self.end(&wanted.exposure, Ok(())).await;
            }
            return;
        };
        // A foreign exposure is left to run, for the next server.
        if job.exposure.is_foreign() && !job.is_ending && !job.has_integration_ended() {
            let exposure = job.exposure.clone();
            return self.end(&exposure, Ok(())).await;
        }
        job.series.stop();
        let is_awaited = job.exposure.outcome().is_none();
        let is_saved =
            self.backend.saves_frames() || (is_awaited && job.exposure.filing().is_saved);
        if job.series.has_frame_due() && !is_saved {
            let exposure = job.exposure.clone();
            if is_awaited {
                self.warn(LEFT_IN_CAMERA.into());
            }
            return self.end(&exposure, Ok(())).await;
        } else if job.series.has_frame_due() {
            self.warn("this exposure has ended, so its frame is read out and saved".into());
        }
        while self.job.is_some() {
            self.step().await;
        }
    }
}
