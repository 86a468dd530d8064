//! A series that was begun through [`Imager`](camcore::imaging::Imager), in short steps.
//!
//! A series with no interval is one `gis`, which the camera times. With an interval, each frame is
//! one `gi`. A further acquisition takes what is missing after a `gis`: the partner of its last frame,
//! or the frames of an extension that reached the camera too late.

use std::future::poll_fn;
use std::time::Duration;

use camcore::ByteOrder;
use camcore::imaging::{self, Binning, Capabilities, FrameKind, GRACE, Phase, Request, Status};
use tokio::time::{Instant, timeout};

use super::run::Run;
use super::{Engine, Frame, Plan, Setup};
use crate::client::protocol::{Protocol, Server};
use crate::params::{Action, POLARIMETRIC_MODE};
use crate::{Error, Result};

/// The longest that a poll waits for a frame.
const POLL_WAIT: Duration = Duration::from_millis(250);

/// A ZIMPOL's own choices for a series. Start from `default()`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How the camera sends its pixels. The default is big-endian.
    pub byte_order: ByteOrder,
    /// Whether an odd number of frames is allowed in sequence mode 32.
    pub allows_odd_count: bool,
    /// Whether a single frame, too, is taken with `gis` and counts as odd.
    pub always_uses_gis: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { byte_order: ByteOrder::Big, allows_odd_count: false, always_uses_gis: false }
    }
}

#[derive(Debug)]
pub struct Job {
    request: Request,
    byte_order: ByteOrder,
    /// What the first `begin_exposure` starts.
    plan: Plan,
    setup: Setup,
    needs_whole_pairs: bool,
    stage: Stage,
    taken: u32,
    /// Whether this client has changed the length of the running `gis`.
    has_new_length: bool,
}

#[derive(Debug)]
enum Stage {
    /// The engine knows whether an acquisition is running.
    Following,
    /// The start waits until an aborted acquisition is over.
    Preparing,
    Ready(Box<Frame>),
    /// The camera did not start, and its settings have yet to be put back.
    Refused(Error),
    /// The series went wrong on a link that still works, and the phases have yet to be read again.
    Failed(Error),
}

impl Job {
    pub async fn capabilities(engine: &Engine, protocol: &mut Protocol) -> Result<Capabilities> {
        let setup = Setup::read_and_identify(protocol).await?;
        let window = engine.original_window().or(setup.window_left_over(protocol)).or(setup.window);
        let mut can = Capabilities::default();
        can.name = setup.instrument();
        can.size = window.map(|it| (it.x.saturating_add(it.width), it.y.saturating_add(it.height)));
        can.binnings = vec![Binning::NONE];
        can.has_cooler = setup.server == Server::Camera;
        can.exposure_step = setup.server.exposure_step();
        can.shortest_exposure = can.exposure_step.unwrap_or(0.0);
        can.full_scale = Some(setup.server.full_scale()).filter(|&it| it < u16::MAX);
        can.delivers_pixels = true;
        Ok(can)
    }

    /// The whole request as one plan, after the checks that need no camera.
    pub fn plan(request: &Request, options: &Options) -> imaging::Result<Plan> {
        if let Some(binning) = request.binning {
            binning.require_among(&[Binning::NONE])?;
        }
        let plan = match request.count {
            1 if !options.always_uses_gis => Plan::single(),
            count => Plan::series(count).allow_odd(options.allows_odd_count),
        };
        let plan = plan.exposure(request.seconds_given(0.0));
        plan.check()?;
        Ok(plan)
    }

    /// Checks the [`plan`](Self::plan) against the camera's mode, and sets the subframe.
    pub async fn set_up(
        engine: &mut Engine,
        protocol: &mut Protocol,
        whole: Plan,
        request: &Request,
        options: &Options,
    ) -> Result<Self> {
        let setup = Setup::read_and_identify(protocol).await?;
        whole.check_in_mode(setup.sequence_mode)?;
        if let Some(wanted) = request.subframe.filter(|&it| Some(it) != setup.window) {
            engine.set_series_window(protocol, setup.window, wanted).await?;
        }
        // A bias asks for the shortest exposure, whatever that turns out to be.
        engine.begin_series(request.seconds.filter(|_| request.kind != FrameKind::Bias));
        let single = Plan::single().exposure(whole.exposure);
        Ok(Self {
            request: request.clone(),
            byte_order: options.byte_order,
            plan: if request.interval.is_zero() { whole } else { single },
            needs_whole_pairs: setup.sequence_mode == Some(POLARIMETRIC_MODE) && !whole.allow_odd,
            setup,
            stage: Stage::Following,
            taken: 0,
            has_new_length: false,
        })
    }

    /// What the camera made of the request.
    pub fn series_setup(&self) -> imaging::Setup {
        let seconds = self.plan.exposure.unwrap_or(self.setup.exposure);
        let size = self.request.subframe.or(self.setup.window).map(|it| (it.width, it.height));
        let mut setup = imaging::Setup::new(seconds, size, false);
        setup.is_free_running = true;
        setup.is_paired = self.is_paired();
        setup.needs_whole_pairs = self.needs_whole_pairs;
        setup
    }

    fn is_paired(&self) -> bool {
        self.setup.sequence_mode == Some(POLARIMETRIC_MODE)
    }

    /// The caller has set `it`, which later acquisitions of the series must not undo.
    pub fn note_exposure(&mut self, seconds: f64) {
        self.plan.exposure = Some(seconds);
    }

    /// Shortens or extends the series to `frames` in all, if its `gis` is running. Returns whether
    /// it was.
    pub async fn set_length(
        &mut self,
        engine: &mut Engine,
        protocol: &mut Protocol,
        frames: u32,
    ) -> Result<bool> {
        if self.plan.action == Action::Image && self.request.count > 1 {
            engine.warn("a series with an interval keeps its length, whatever isl is".into());
        }
        let Some(run) = engine.run().filter(|run| run.is_running_series() && !run.is_aborted())
        else {
            return Ok(false);
        };
        let is_waiting = matches!(self.stage, Stage::Ready(_));
        let earlier = (self.taken + u32::from(is_waiting)).saturating_sub(run.delivered());
        let length = frames.saturating_sub(earlier).max(1);
        // A length that has been reached only ends the series, so it may be odd.
        if length > run.delivered().saturating_add(1) {
            engine.check_length(length)?;
        }
        engine.set_length(protocol, length).await?;
        self.has_new_length = true;
        self.request.count = frames;
        Ok(true)
    }

    fn next_plan(&self) -> Plan {
        if self.taken == 0 || self.plan.action == Action::Image {
            return self.plan;
        }
        let missing = self.request.count.saturating_sub(self.taken);
        let lacks_partner = self.is_paired() && self.taken % 2 == 1;
        let plan =
            if missing < 2 || lacks_partner { Plan::single() } else { Plan::series(missing) };
        plan.allow_odd(!self.needs_whole_pairs || lacks_partner).exposure(self.plan.exposure)
    }

    pub async fn begin(
        &mut self,
        engine: &mut Engine,
        protocol: &mut Protocol,
    ) -> imaging::Result<()> {
        let is_running = engine.run().is_some_and(|run| !run.is_over());
        if is_running || !matches!(self.stage, Stage::Following) {
            return Err(imaging::Error::invalid("the last exposure is not over yet"));
        }
        if engine.try_stop().await {
            return self.start(engine, protocol).await;
        }
        self.stage = Stage::Preparing;
        Ok(())
    }

    async fn start(&mut self, engine: &mut Engine, protocol: &mut Protocol) -> imaging::Result<()> {
        // Without telemetry, a link that is down looks the same as a camera that hangs.
        let default_grace = if self.setup.has_telemetry { GRACE } else { Duration::ZERO };
        let grace = self.request.grace.unwrap_or(default_grace);
        // The setup was read for the first frame. It may have changed before a later one.
        let known = (self.taken == 0).then(|| self.setup.clone());
        if known.is_none() {
            engine.check_phases(protocol).await;
        }
        match engine.start(protocol, self.next_plan(), known, grace).await {
            Ok(setup) => {
                self.has_new_length = false;
                self.setup = setup;
                Ok(())
            }
            Err(error @ Error::Timeout { .. }) if !grace.is_zero() => {
                Err(imaging::Error::from(error).into_outage())
            }
            Err(error) => Err(error.into()),
        }
    }

    pub async fn poll(
        &mut self,
        engine: &mut Engine,
        protocol: &mut Protocol,
    ) -> imaging::Result<Status> {
        let mut status = Status::from(self.poll_phase(engine, protocol).await?);
        status.count = Some(self.request.count);
        Ok(status)
    }

    async fn poll_phase(
        &mut self,
        engine: &mut Engine,
        protocol: &mut Protocol,
    ) -> imaging::Result<Phase> {
        match &self.stage {
            Stage::Following => Ok(self.poll_frame(engine, protocol).await?),
            Stage::Preparing => self.poll_preparation(engine, protocol).await,
            Stage::Ready(_) => Ok(Phase::Ready),
            Stage::Refused(refusal) => {
                let refusal = refusal.clone();
                // The camera may be running another program's series, which now has our values.
                engine.undo_setup(protocol).await.ok();
                engine.restore_window(protocol).await.ok();
                self.stage = Stage::Following;
                Err(refusal.into())
            }
            Stage::Failed(error) => {
                let error = error.clone();
                engine.check_phases(protocol).await;
                self.stage = Stage::Following;
                Err(error.into())
            }
        }
    }

    async fn poll_preparation(
        &mut self,
        engine: &mut Engine,
        protocol: &mut Protocol,
    ) -> imaging::Result<Phase> {
        if !engine.try_stop().await {
            return Ok(Phase::Preparing);
        }
        let started = self.start(engine, protocol).await;
        // After an outage, the next poll tries the start again.
        if !started.as_ref().is_err_and(imaging::Error::is_outage) {
            self.stage = Stage::Following;
        }
        // The exposure begins only now, and a caller times it from the last report of this phase.
        started.map(|()| Phase::Preparing)
    }

    async fn poll_frame(&mut self, engine: &mut Engine, protocol: &mut Protocol) -> Result<Phase> {
        let next =
            timeout(POLL_WAIT, poll_fn(|context| engine.poll_frame(protocol, context))).await;
        let run = engine.run();
        let Ok(next) = next else {
            let rest = run.map(|run| run.due().saturating_duration_since(Instant::now()));
            return Ok(Phase::Exposing(rest.unwrap_or_default()));
        };
        match next {
            Some(Ok(frame)) => {
                self.stage = Stage::Ready(Box::new(frame));
                Ok(Phase::Ready)
            }
            Some(Err(refusal @ Error::Refused { .. }))
                if run.is_some_and(|run| run.delivered() == 0) =>
            {
                self.stage = Stage::Refused(refusal);
                Ok(Phase::Exposing(Duration::ZERO))
            }
            Some(Err(Error::WrongLength { .. })) if run.is_some_and(Run::has_missed_extension) => {
                Ok(Phase::Idle)
            }
            Some(Err(error @ (Error::WrongLength { .. } | Error::Refused { .. }))) => {
                self.stage = Stage::Failed(error);
                Ok(Phase::Exposing(Duration::ZERO))
            }
            Some(Err(error)) => Err(error),
            None => self.note_end(engine, protocol).await.map(|()| Phase::Idle),
        }
    }

    /// The acquisition has ended, and all of its frames have been delivered.
    async fn note_end(&mut self, engine: &mut Engine, protocol: &mut Protocol) -> Result<()> {
        let is_aborted = engine.run().is_some_and(Run::is_aborted);
        // A series that was shortened may have stopped anywhere beyond its new length.
        if self.has_new_length && !is_aborted && self.taken >= self.request.count {
            let lacks_partner = self.needs_whole_pairs && self.taken % 2 == 1;
            self.request.count = self.taken.saturating_add(lacks_partner.into());
        }
        if self.taken < self.request.count && !is_aborted {
            return Ok(());
        }
        if self.taken > 0 {
            engine.check_phases(protocol).await;
        }
        // A trip fails the series only now, so that it costs no frame.
        if engine.has_tripped() { Err(Error::CoolingTripped) } else { Ok(()) }
    }

    pub fn take_frame(&mut self) -> Option<imaging::Frame> {
        let Stage::Ready(frame) = &mut self.stage else { return None };
        frame.length = self.request.count;
        let frame = frame.to_imaging_frame(self.request.kind, self.byte_order);
        self.stage = Stage::Following;
        self.taken = self.taken.saturating_add(1);
        Some(frame)
    }

    pub fn abort(&mut self, engine: &mut Engine) {
        if matches!(self.stage, Stage::Preparing) {
            self.stage = Stage::Following;
        }
        engine.abort_after_readout();
    }
}
