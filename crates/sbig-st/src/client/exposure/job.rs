//! A series that was begun through [`Imager`](imaging::Imager): one exposure and one download at a
//! time.
//!
//! ```text
//! Idle ─> Exposing ─> ReadOut ─> Idle
//!                        └─────> a delivery ─> its frame is taken
//! ```
//!
//! Usually the next exposure waits for the delivery, whose buffer it fills. With overlap it goes to
//! the other buffer at once, and the delivery pauses for its readout.

use std::time::Duration;

use camcore::deadline;
use camcore::imaging::{self, Phase, Request, Setup, Status};
use tokio::time::{Instant, sleep};

use super::delivery::Delivery;
use super::order::SeriesNotes;
use super::run::Run;
use super::{Engine, Event, Frame, OLD_FRAME, Options, Plan, dark, header, recorded, tracker};
use crate::client::protocol::Protocol;
use crate::record::RecordedExposure;
use crate::{Error, Identity, Result, Window};

/// How long `begin_exposure` may work on the start, before it leaves the rest to the polls.
const START_BUDGET: Duration = Duration::from_millis(400);
/// The host reads its clock this often, since a timer stands still during a suspend.
const CLOCK_POLL: Duration = Duration::from_millis(250);

#[derive(Debug)]
pub struct Job {
    /// For the exposure that is running, or else the next.
    plan: Plan,
    window: Window,
    notes: SeriesNotes,
    overlaps: bool,
    stage: Stage,
    ends_early: bool,
    /// Whether a restart was noticed between two exposures. The next one reports it.
    has_restarted: bool,
    delivery: Option<Delivery>,
    /// The delivery's frame, once it is whole.
    ready: Option<imaging::Frame>,
    has_warned_of_brownout: bool,
    has_warned_of_unsure: bool,
}

#[derive(Debug)]
enum Stage {
    Idle,
    /// The engine is taking the exposure of this number.
    Exposing(u64),
    /// Its frame waits for the delivery before it.
    ReadOut(u64),
    /// It gave no frame, which is reported once the frame before has been taken.
    Failed(Error),
}

impl Job {
    /// Refuses what this camera cannot do.
    pub fn new(camera: &Identity, request: &Request, options: &Options) -> imaging::Result<Self> {
        let mut plan = options.plan(request)?;
        if let Some(binning) = request.binning {
            plan.mode = Some(camera.mode_with(binning, plan.mode.as_deref())?.to_string());
        }
        let (command, window) = plan.command(camera)?;
        if options.is_open_ended {
            plan.seconds = None;
        }
        let seconds = f64::from(command.exposure_time) / 100.0;
        let notes = SeriesNotes { seconds, cards: request.cards.clone() };
        Ok(Self { overlaps: options.overlaps, ..Self::idle(plan, window, notes) })
    }

    /// A series that has begun already, and whose one exposure is a recorded one.
    pub async fn resume(
        engine: &mut Engine,
        protocol: &mut Protocol,
        entry: &RecordedExposure,
    ) -> Result<Self> {
        let plan = recorded::plan(entry)?;
        let (_, window) = plan.command(protocol.identity())?;
        let stage = Stage::Exposing(engine.adopt(protocol, &plan, entry).await?);
        let notes = SeriesNotes { seconds: entry.seconds, cards: Vec::new() };
        // Whoever resumes it explains why its frame is unsure.
        Ok(Self { stage, has_warned_of_unsure: true, ..Self::idle(plan, window, notes) })
    }

    fn idle(plan: Plan, window: Window, notes: SeriesNotes) -> Self {
        Self {
            plan,
            window,
            notes,
            overlaps: false,
            stage: Stage::Idle,
            ends_early: false,
            has_restarted: false,
            delivery: None,
            ready: None,
            has_warned_of_brownout: false,
            has_warned_of_unsure: false,
        }
    }

    pub async fn set_up(&self, engine: &mut Engine, protocol: &mut Protocol) -> Result<()> {
        engine.note_new_series();
        if self.plan.subtracts_dark {
            for warning in dark::check(protocol, &self.window, self.notes.seconds).await? {
                engine.warn(warning);
            }
        }
        Ok(())
    }

    pub fn setup(&self, camera: &Identity) -> Setup {
        let region = self.window.region();
        let size = (region.width.into(), region.height.into());
        Setup::new(self.notes.seconds, Some(size), camera.has_shutter)
    }

    pub fn can_begin(&self) -> bool {
        matches!(self.stage, Stage::Idle) && self.has_free_buffer()
    }

    pub fn can_overlap(&self) -> bool {
        self.can_begin() && self.delivery.is_some()
    }

    /// Whether the plan's buffer is free of a frame that is being delivered.
    fn has_free_buffer(&self) -> bool {
        self.delivery.as_ref().is_none_or(|it| it.exposure().plan.buffer() != self.plan.buffer())
    }

    /// Usually this gets as far as `take_image`.
    pub async fn begin(&mut self, engine: &mut Engine, protocol: &mut Protocol) -> Result<()> {
        if std::mem::take(&mut self.has_restarted) {
            return Err(Error::Restarted);
        }
        if engine.is_integrating() {
            return Err(Error::Exposing);
        }
        let number = engine.begin(protocol.identity(), &self.plan, Some(self.notes.clone()))?;
        let give_way = deadline::after(START_BUDGET);
        while let Event::Progress(status) = engine.step(protocol).await? {
            if engine.running().is_some() || Instant::now() + status.pause > give_way {
                break;
            }
            if !status.pause.is_zero() {
                sleep(status.pause).await;
            }
        }
        self.stage = Stage::Exposing(number);
        self.ends_early = false;
        Ok(())
    }

    /// Whether the next poll may have to ask the camera.
    pub fn needs_camera(&self) -> bool {
        let is_busy = matches!(self.stage, Stage::Exposing(_)) || self.delivery.is_some();
        is_busy && self.ready.is_none()
    }

    /// Takes the series one short step on.
    pub async fn poll(&mut self, engine: &mut Engine, protocol: &mut Protocol) -> Result<Status> {
        if self.ready.is_some() {
            return Ok(Phase::Ready.into());
        }
        match self.stage {
            Stage::Exposing(number) => self.attend_to_exposure(engine, protocol, number).await,
            _ if self.delivery.is_some() => {
                let delivered = self.deliver(engine, protocol).await;
                self.explain(engine, protocol, delivered).await.map(Status::from)
            }
            Stage::Idle => Ok(Phase::Idle.into()),
            Stage::Failed(ref error) => Err(error.clone()),
            Stage::ReadOut(number) => {
                self.delivery = Some(engine.begin_delivery(protocol, number)?);
                self.stage = Stage::Idle;
                if self.overlaps {
                    self.plan.swaps_buffer = !self.plan.swaps_buffer;
                }
                Ok(Phase::Downloading(Some(0.0)).into())
            }
        }
    }

    /// Steps the exposure when that is due, and uses the time until then for the delivery.
    async fn attend_to_exposure(
        &mut self,
        engine: &mut Engine,
        protocol: &mut Protocol,
        number: u64,
    ) -> Result<Status> {
        let Some(run) = engine.running() else {
            return self.step_exposure(engine, protocol, number).await;
        };
        let (status, free_time) = match self.rest_of_open_exposure(run) {
            Some(rest) if rest.is_zero() || self.ends_early => {
                engine.end_open_exposure(protocol).await?;
                return Ok(Phase::Reading(None).into());
            }
            Some(rest) => (self.status_of(run), rest),
            None if run.status().pause.is_zero() => {
                return self.step_exposure(engine, protocol, number).await;
            }
            None => (self.status_of(run), run.time_to_readout()),
        };
        match &self.delivery {
            Some(delivery) if delivery.download.time_for_line(protocol) <= free_time => {
                let is_ready = self.deliver_within(engine, protocol, free_time).await?;
                Ok(if is_ready { Phase::Ready } else { status.phase }.into())
            }
            _ => Ok(status),
        }
    }

    /// `None` unless an exposure that the host times is integrating.
    fn rest_of_open_exposure(&self, run: &Run) -> Option<Duration> {
        let is_waiting_for_end = run.needs_end() && run.stage() == tracker::Stage::Integrating;
        is_waiting_for_end
            .then(|| deadline::seconds(self.notes.seconds).saturating_sub(run.elapsed()))
    }

    /// The engine's status, except that it does not know how long an open-ended exposure is to last.
    fn status_of(&self, run: &Run) -> Status {
        let status = run.status();
        if let Some(rest) = self.rest_of_open_exposure(run) {
            return Status::new(Phase::Exposing(rest), rest.min(CLOCK_POLL));
        }
        if run.needs_end() && run.is_integrating() {
            return Status::new(
                Phase::Exposing(deadline::seconds(self.notes.seconds)),
                status.pause,
            );
        }
        status
    }

    async fn step_exposure(
        &mut self,
        engine: &mut Engine,
        protocol: &mut Protocol,
        number: u64,
    ) -> Result<Status> {
        let is_delivering = self.delivery.is_some();
        match engine.step(protocol).await {
            Ok(Event::Progress(status)) if status.phase == Phase::Preparing => return Ok(status),
            Ok(Event::Progress(status)) => {
                let status = engine.running().map_or(status, |run| self.status_of(run));
                // The next line may fit in before the next poll.
                return Ok(if is_delivering { status.phase.into() } else { status });
            }
            Ok(Event::ReadOut) => self.stage = Stage::ReadOut(number),
            Ok(Event::OldFrame) => {
                engine.warn(format!("{OLD_FRAME}: taking the frame again"));
                self.stage = Stage::Idle;
                if !is_delivering {
                    return Ok(Phase::Idle.into());
                }
            }
            Err(error @ Error::Fault(_)) if is_delivering => self.stage = Stage::Failed(error),
            Err(error) => return Err(error),
        }
        Ok(Phase::Downloading(Some(0.0)).into())
    }

    /// Takes a step of the delivery during an exposure. `true` if the frame is then ready.
    async fn deliver_within(
        &mut self,
        engine: &mut Engine,
        protocol: &mut Protocol,
        time: Duration,
    ) -> Result<bool> {
        // Not even a retry may fall into the readout.
        let delivered = tokio::select! {
            biased;
            () = sleep(time) => None,
            delivered = self.deliver(engine, protocol) => Some(delivered),
        };
        let Some(delivered) = delivered else {
            if let Some(run) = engine.running_mut() {
                run.note_interruption();
            }
            return Ok(false);
        };
        Ok(self.explain(engine, protocol, delivered).await? == Phase::Ready)
    }

    /// Fetches a line, or finishes the frame.
    async fn deliver(&mut self, engine: &mut Engine, protocol: &mut Protocol) -> Result<Phase> {
        let Some(delivery) = &mut self.delivery else { return Ok(Phase::Idle) };
        if !delivery.download.is_whole() {
            delivery.download.fetch_line(protocol).await?;
            let (done, total) = delivery.download.lines();
            return Ok(Phase::Downloading(Some(f64::from(done) / f64::from(total))));
        }
        let frame = delivery.finish(protocol).await?;
        self.warn_about(&frame, engine);
        let Frame { image, exposure } = frame;
        self.ready = Some(header::exposure_frame(protocol.identity(), Some(image), &exposure));
        Ok(Phase::Ready)
    }

    async fn explain(
        &self,
        engine: &mut Engine,
        protocol: &mut Protocol,
        delivered: Result<Phase>,
    ) -> Result<Phase> {
        match (delivered, &self.delivery) {
            (Err(error), Some(delivery)) => {
                Err(engine.explain_delivery(protocol, delivery, error).await)
            }
            (delivered, _) => delivered,
        }
    }

    fn warn_about(&mut self, frame: &Frame, engine: &mut Engine) {
        if frame.exposure.thermal.brownout && !self.has_warned_of_brownout {
            self.has_warned_of_brownout = true;
            engine.warn(format!("{}; frames have BROWNOUT = T", Error::Brownout));
        }
        if !self.plan.subtracts_dark && frame.image.pixels().all(|pixel| pixel == 0) {
            let mut warning = String::from("every pixel of the frame is 0");
            if let Some(offset) = self.plan.head_offset {
                warning += &format!(": the given head offset of {offset} is probably too low");
            }
            engine.warn(warning);
        }
        if frame.exposure.is_unsure && !self.has_warned_of_unsure {
            self.has_warned_of_unsure = true;
            let warning = "a frame has no noise that would tell it from the one before; \
                           such frames are kept, and have UNSURE = T";
            engine.warn(warning.into());
        }
    }

    pub fn take_frame(&mut self) -> Option<imaging::Frame> {
        let frame = self.ready.take()?;
        self.delivery = None;
        Some(frame)
    }

    /// `false` if the camera times the exposures.
    pub fn end_exposure_early(&mut self) -> bool {
        self.ends_early = self.plan.seconds.is_none();
        self.ends_early
    }

    /// Whether a restart between two exposures is the cause of `error`. The camera can then be
    /// reached again. At other times, the polls find that out.
    pub async fn explain_by_restart(
        &mut self,
        engine: &mut Engine,
        protocol: &mut Protocol,
        error: &Error,
    ) -> bool {
        let is_idle = matches!(self.stage, Stage::Idle) && self.delivery.is_none();
        if !is_idle || !protocol.has_restarted(error).await {
            return false;
        }
        engine.note_restart(protocol);
        self.has_restarted = true;
        true
    }

    /// Forgets the exposure after an abort. With overlap, the frame before it is still delivered.
    pub fn note_abort(&mut self) {
        self.stage = Stage::Idle;
        if !self.has_free_buffer() {
            self.drop_delivery();
        }
    }

    /// Forgets the exposure and the delivery, after a failure that is no outage.
    pub fn note_failure(&mut self) {
        self.stage = Stage::Idle;
        self.drop_delivery();
    }

    fn drop_delivery(&mut self) {
        self.delivery = None;
        self.ready = None;
    }
}
