//! All the state of a client's exposures. Each step borrows the camera, and may be dropped.

use std::time::Duration;

use camcore::clock::Moment;
use camcore::deadline::after;
use camcore::imaging::{self, Fate, Phase, Status};
use camcore::{Classified, FailureClass};
use tokio::time::{Instant, sleep};

use super::acquisition::Acquisition;
use super::geometry::{Changes, SavedGeometry};
use super::history::History;
use super::plan::CheckedPlan;
use super::recorded::Entry;
use super::report::{Report, Reports, has_fallen};
use super::run::{Polled, Run, Start};
use super::schedule::FAST_POLL;
use super::verdict::{Verdict, judge_reports};
use super::watcher::Watcher;
use super::{Exposure, Frame, Options, Plan, Rescue, Setup, countdown, foreign};
use crate::client::camera::{Camera, commands, settings};
use crate::client::protocol::{Expect, Fetch};
use crate::record::RecordedExposure;
use crate::{Command, Error, Result, Scale, names};

const UNSURE_WARNING: &str = "neither its pixels nor the camera's frame counter show that a frame \
                              is new; such frames are kept, and have UNSURE = T";
const PUT_BACK: &str =
    "an interrupted run had left its subframe and binning set, so they were put back";

#[derive(Debug, Default)]
pub struct Engine {
    reports: Reports,
    history: History,
    geometry: SavedGeometry,
    exposures_started: u64,
    /// The exposure whose frame the camera holds, or is going to.
    current: Option<Box<Acquisition>>,
    /// The last exposure of this series in the record.
    entry: Option<Entry>,
    /// Whether an exposure of this client's may still be running.
    is_acquiring: bool,
    /// Until when a readout of unknown length may be going on, beside a serial line.
    reading_until: Option<Instant>,
    /// The last frame that a series delivered, without its pixels, while the camera still holds it.
    last_frame: Option<imaging::Frame>,
    has_warned_of_unsure: bool,
    others: Watcher,
}

impl Engine {
    /// Checks all that it can, and then sets the camera up for a series of exposures.
    pub async fn prepare(
        &mut self,
        camera: &mut Camera,
        plan: Plan,
        options: &Options,
        changes: Changes,
    ) -> Result<Setup> {
        let checked = CheckedPlan::new(camera, plan, options).await?;
        self.wait_for_readout().await;
        if self.is_camera_busy(camera).await? {
            return Err(Error::Busy);
        }
        self.is_acquiring = false;
        self.history.begin_series();
        self.has_warned_of_unsure = false;
        self.entry = None;
        self.others = Watcher::default();
        if camera.protocol.delivers_pixels() || !changes.is_empty() {
            settings::identify(camera).await?;
        }
        checked.apply(camera, changes, &mut self.geometry).await
    }

    /// How much longer a readout of unknown length may take.
    pub fn readout_remaining(&self) -> Duration {
        self.reading_until
            .map_or(Duration::ZERO, |end| end.saturating_duration_since(Instant::now()))
    }

    pub async fn wait_for_readout(&self) {
        let remaining = self.readout_remaining();
        if !remaining.is_zero() {
            sleep(remaining).await;
        }
    }

    /// Whether an acquisition is running, whoever began it.
    async fn is_camera_busy(&mut self, camera: &mut Camera) -> Result<bool> {
        if !camera.protocol.delivers_pixels() {
            return countdown::is_counting_down(camera).await;
        }
        let protocol = &mut camera.protocol;
        let report = self.reports.recent(protocol).await?;
        // A camera that has taken no frame yet rests at 0 %.
        Ok(report.is_integrating
            || (report.percent > 0.0 && self.reports.is_reading_out(protocol, &report).await?))
    }

    /// Sends `ACQUIRE`, once. No [readout may remain](Self::readout_remaining).
    pub async fn start(&mut self, camera: &mut Camera, setup: &Setup) -> Result<Exposure> {
        camera.protocol.cancel_download();
        let trusts_counter = self.history.habits().counts_late && setup.trigger_limit.is_none();
        let mut before = None;
        if camera.protocol.delivers_pixels() {
            before = Some(self.idle_report(camera, setup).await?);
            let delay = setup.timing.start_delay(self.reports.time_to_next_slot());
            if !trusts_counter && !delay.is_zero() {
                sleep(delay).await;
            }
        }
        // Set before sending, since the command may arrive even if this call is dropped.
        self.exposures_started += 1;
        self.current = None;
        self.is_acquiring = true;
        if let Some(before) = &before {
            self.entry = Some(Entry::begin(&camera.journal, setup, before, self.entry.is_none()));
        }
        let sent = Moment::now();
        let acknowledged_after = match camera.send(&setup.request, Expect::Nothing).await {
            Ok(_) => Some(sent.elapsed()),
            // The reports will show whether it arrived.
            Err(error) if before.is_some() && error.class() == FailureClass::Link => None,
            Err(error) => {
                // The exposure that runs after a refusal is another program's.
                if error.is_refusal() {
                    self.record_loss(camera, &error);
                    self.forget_exposures();
                }
                return Err(error);
            }
        };
        let number = self.exposures_started;
        let start = Start { number, before, sent, acknowledged_after, trusts_counter };
        let run = Run::new(start, setup, camera.protocol.timeout(), &self.history);
        let next_slot = self.reports.time_to_next_slot();
        if trusts_counter
            && let Some(wait) = run.schedule().wait_for_only_poll(run.age(), next_slot)
        {
            self.reports.postpone(wait);
        }
        self.current = Some(Box::new(Acquisition::new(run, setup)));
        Ok(Exposure { number, started: sent.time(), is_finished: false })
    }

    /// The report before an exposure. It fails if the camera is busy, or has restarted.
    async fn idle_report(&mut self, camera: &mut Camera, setup: &Setup) -> Result<Report> {
        let last_count = self.reports.last_count();
        let report = self.reports.recent(&mut camera.protocol).await?;
        if report.is_integrating {
            self.last_frame = None;
            return Err(Error::Busy);
        }
        // A counter that counts only within an acquisition may fall from 1 by itself.
        if has_fallen(last_count, report.count())
            && (last_count > Some(1)
                || settings::read(camera, names::EXPOSURE_TIME).await? != Some(setup.exposure))
        {
            self.record_loss(camera, &Error::Restarted);
            self.forget_exposures();
            return Err(Error::Restarted);
        }
        Ok(report)
    }

    /// The exposure of this number, unless its frame is gone.
    pub fn acquisition(&self, number: u64) -> Result<&Acquisition> {
        self.current.as_deref().filter(|it| it.run().position().number == number).ok_or_else(gone)
    }

    /// Gives the present exposure new retries and a new timeout.
    pub fn renew(&mut self) {
        if let Some(current) = &mut self.current {
            current.renew();
        }
    }

    /// Polls the present exposure, which must be running.
    pub async fn poll(&mut self, camera: &mut Camera) -> Result<Polled> {
        let current = self.current.as_mut().ok_or_else(gone)?;
        let polled = current.poll(camera, &mut self.reports, &mut self.history).await;
        if let Some(entry) = self.entry {
            let run = current.run();
            entry.note_times(&camera.journal, run);
            let is_new = || run.observation().map(judge_reports) == Some(Verdict::New);
            if matches!(polled, Ok(Polled::Ended(_))) && is_new() {
                entry.note_frame(&camera.journal, run, None);
            }
        }
        match &polled {
            Ok(Polled::Ended(_)) => {
                self.is_acquiring = false;
                self.last_frame = None;
                if !camera.protocol.delivers_pixels() && current.run().timing().read_time.is_none()
                {
                    self.reading_until = Some(after(camera.protocol.timeout()));
                }
            }
            Err(error @ (Error::Aborted | Error::Restarted)) => {
                self.record_loss(camera, error);
                self.forget_exposures();
            }
            Err(error @ Error::Failed(_)) => self.record_loss(camera, error),
            _ => {}
        }
        polled
    }

    /// Takes one step towards the frame of the present exposure, which must have ended.
    pub async fn fetch(&mut self, camera: &mut Camera, setup: &Setup) -> Result<Fetch<Frame>> {
        let current = self.current.as_mut().ok_or_else(gone)?;
        let step = current.fetch(camera, setup, &mut self.history).await;
        self.is_acquiring = current.is_running();
        if let (Some(entry), Ok(Fetch::Done(frame))) = (self.entry, &step) {
            entry.note_frame(&camera.journal, current.run(), Some(frame));
        }
        match &step {
            Ok(Fetch::Done(frame)) if frame.is_unsure && !self.has_warned_of_unsure => {
                self.has_warned_of_unsure = true;
                camera.warnings.add(UNSURE_WARNING.into());
            }
            Err(error) if current.is_rejected() => {
                self.record_loss(camera, error);
                self.forget_exposures();
                // An exposure that never began may yet do so, and has to be aborted.
                self.is_acquiring = *error != Error::Aborted;
            }
            _ => {}
        }
        step
    }

    fn record_loss(&self, camera: &Camera, cause: &Error) {
        let fate = if *cause == Error::Restarted { Fate::Restarted } else { Fate::Aborted };
        if let Some(entry) = self.entry {
            entry.note_loss(&camera.journal, fate);
        }
    }

    /// Sends `ABORT`, whoever began the exposure.
    pub async fn abort(&mut self, camera: &mut Camera) -> Result<()> {
        if !self.is_acquiring {
            return self.send_abort(camera).await;
        }
        // Both are taken before sending, since the command may arrive even if this call is dropped.
        let aborted = self.current.take();
        let last_frame = self.last_frame.take();
        self.send_abort(camera).await?;
        self.is_acquiring = false;
        // Only a readout replaces the frame before.
        if aborted.is_some_and(|it| !it.run().has_integration_ended()) {
            self.last_frame = last_frame;
        }
        Ok(())
    }

    async fn send_abort(&mut self, camera: &mut Camera) -> Result<()> {
        self.abort_until_confirmed(camera).await?;
        camera.journal.update(|record| record.note_abort());
        self.others = Watcher::after_abort();
        Ok(())
    }

    async fn abort_until_confirmed(&mut self, camera: &mut Camera) -> Result<()> {
        camera.protocol.cancel_download();
        let request =
            commands::required(camera, Command::Abort).await?.request(None, Scale::Raw)?;
        let Err(error) = commands::repeatable(camera, &request, Expect::Nothing).await else {
            return Ok(());
        };
        // Even with its reply lost, the progress shows whether the camera has stopped.
        if error.class() == FailureClass::Link && camera.protocol.delivers_pixels() {
            sleep(FAST_POLL).await;
            if self.is_camera_busy(camera).await == Ok(false) {
                return Ok(());
            }
        }
        Err(error.unanswered(&request))
    }

    /// From now on, whatever runs in the camera or is held by it is another program's.
    pub fn forget_exposures(&mut self) {
        self.forget_unstarted();
        self.last_frame = None;
    }

    /// Forgets an exposure whose command never arrived. The camera still holds the frame before.
    pub fn forget_unstarted(&mut self) {
        self.current = None;
        self.is_acquiring = false;
    }

    pub fn is_acquiring(&self) -> bool {
        self.is_acquiring
    }

    /// Whether an exposure of this client's may be integrating, or waiting for its trigger.
    pub fn is_integrating(&self) -> bool {
        self.is_acquiring
            && !self.current.as_ref().is_some_and(|it| it.run().has_integration_ended())
    }

    /// Whether the subframe or binning of a series is still set.
    pub fn has_changed_geometry(&self) -> bool {
        !self.geometry.is_empty()
    }

    /// Puts the camera's own subframe and binning back. During a readout, which a change would
    /// spoil, it gives them up and returns `false`.
    pub async fn restore_geometry(&mut self, camera: &mut Camera) -> Result<bool> {
        if self.is_acquiring && self.has_changed_geometry() {
            // The readout may have ended since the last poll. If this one fails, that stays unknown.
            self.poll(camera).await.ok();
        }
        let is_reading = self.is_acquiring || !self.readout_remaining().is_zero();
        if is_reading && self.has_changed_geometry() {
            self.geometry.forget();
            return Ok(false);
        }
        self.geometry.restore(camera).await?;
        Ok(true)
    }

    /// Puts back the subframe and binning that the record says are left over. Returns `false` if an
    /// acquisition is running, which a change would spoil.
    pub async fn recover(&mut self, camera: &mut Camera) -> Result<bool> {
        if camera.journal.record().window.is_some() && !self.has_changed_geometry() {
            settings::identify(camera).await?;
            let Some(window) = camera.journal.record().window else { return Ok(true) };
            let mut left_over = SavedGeometry::left_over(camera, &window).await?;
            if left_over.is_empty() {
                camera.journal.update(|record| record.window = None);
            } else if self.is_camera_busy(camera).await? {
                return Ok(false);
            } else {
                self.wait_for_readout().await;
                left_over.restore(camera).await?;
                camera.warnings.add(PUT_BACK.into());
            }
        }
        camera.journal.note_recovered();
        Ok(true)
    }

    pub async fn begin_rescue(
        &mut self,
        camera: &mut Camera,
        entry: RecordedExposure,
    ) -> Result<Rescue> {
        require_pixels(camera)?;
        self.forget_exposures();
        Rescue::begin(camera, &mut self.reports, entry).await
    }

    pub async fn poll_rescue(
        &mut self,
        camera: &mut Camera,
        rescue: &mut Rescue,
    ) -> imaging::Result<Status> {
        rescue.poll(camera, &mut self.reports).await
    }

    /// The phase of an acquisition that is running outside a series.
    pub async fn poll_other(&mut self, camera: &mut Camera) -> Result<Option<Phase>> {
        if !camera.protocol.delivers_pixels() {
            let is_running = countdown::is_counting_down(camera).await?;
            return Ok(is_running.then_some(Phase::Exposing(Duration::ZERO)));
        }
        Ok(self.others.update(self.reports.recent(&mut camera.protocol).await?))
    }

    /// Remembers all that is known of a delivered frame, for [`frame_in_camera`](Self::frame_in_camera).
    pub fn note_delivered(&mut self, frame: &imaging::Frame) {
        let mut frame = frame.clone();
        frame.image = None;
        frame.raw = None;
        self.last_frame = Some(frame);
    }

    /// The frame that another program could fetch, if its exposure ran to its end.
    pub fn frame_in_camera(&self) -> Option<imaging::Frame> {
        match &self.current {
            Some(current) if !current.is_delivered() => current.rescue(),
            _ if self.is_acquiring => None,
            _ => self.last_frame.clone(),
        }
    }

    /// The camera's present frame, whoever took it.
    pub async fn download_foreign(
        &mut self,
        camera: &mut Camera,
        limit: Duration,
    ) -> Result<imaging::Frame> {
        require_pixels(camera)?;
        foreign::download(camera, &mut self.reports, limit).await
    }

    /// The Readout Percent of a new report.
    pub async fn readout_percent(&mut self, camera: &mut Camera) -> Result<f64> {
        Ok(self.reports.fetch(&mut camera.protocol).await?.percent)
    }
}

pub fn require_pixels(camera: &Camera) -> Result<()> {
    if camera.protocol.delivers_pixels() {
        return Ok(());
    }
    Err(Error::Invalid("beside a serial line, pixels go to the frame grabber".into()))
}

fn gone() -> Error {
    Error::Invalid("the exposure was aborted or followed by another, so its frame is gone".into())
}
