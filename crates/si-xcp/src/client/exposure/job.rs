//! A series that was begun through `Imager`. It gives the engine one exposure after another.

use std::time::Duration;

use camcore::FailureClass;
use camcore::imaging::{self, Frame, FrameKind, Phase, Request, Status};

use super::{Engine, Options, Plan, Polled, Setup, geometry, header, plan};
use crate::client::camera::{Camera, settings};
use crate::client::cooling::CoolerControl;
use crate::client::protocol::{Fetch, RETRY_PAUSE};
use crate::{Error, Scale, names};

const STILL_EXPOSING: &str = "the camera may still be exposing";
const NOT_RESTORED: &str = "the series' subframe and binning are still set";

#[derive(Debug)]
pub struct Job {
    setup: Setup,
    stage: Stage,
}

#[derive(Debug)]
enum Stage {
    Idle,
    /// The next exposure waits for the last one's readout.
    Preparing,
    /// The engine has the exposure of this number.
    Exposing(u64),
    Ready(Box<Frame>),
}

impl Job {
    /// Checks a request, and sets the camera up for it.
    pub async fn set_up(
        engine: &mut Engine,
        camera: &mut Camera,
        cooling: &mut CoolerControl,
        request: &Request,
        options: &Options,
    ) -> imaging::Result<(Self, imaging::Setup)> {
        if camera.protocol.delivers_pixels() && !options.allows_any_depth {
            require_16_bits(camera).await?;
        }
        let has_shutter = plan::has_shutter(camera).await?;
        let time = settings::describe(camera, &names::EXPOSURE_TIME.to_string()).await?;
        let shortest = time.range(Scale::Physical).0.unwrap_or(0.0);
        let seconds = match request.seconds_given(shortest) {
            Some(seconds) => seconds,
            None => settings::read(camera, names::EXPOSURE_TIME).await?.unwrap_or_default(),
        };
        let is_dark = request.kind.needs_darkness() && has_shutter;
        let plan = if is_dark { Plan::dark(seconds) } else { Plan::light(seconds) };
        if !engine.recover(camera).await? {
            return Err(Error::Busy.into());
        }
        let changes = geometry::changes(camera, request).await?;
        let mut setup = engine.prepare(camera, plan, options, changes).await?;
        engine.forget_exposures();
        if camera.protocol.delivers_pixels() {
            setup.is_cooling = cooling.query(camera).await?;
        }
        // An entry that was chosen by name may close the shutter too.
        let is_dark_by_entry = setup.is_dark && request.kind == FrameKind::Light;
        setup.kind = Some(if is_dark_by_entry { FrameKind::Dark } else { request.kind });
        setup.cards = request.cards.clone();
        let summary = imaging::Setup::new(setup.exposure, setup.timing.size, has_shutter);
        Ok((Self { setup, stage: Stage::Idle }, summary))
    }

    pub async fn begin(&mut self, engine: &mut Engine, camera: &mut Camera) -> imaging::Result<()> {
        if !matches!(self.stage, Stage::Idle) {
            return Err(imaging::Error::invalid("the last exposure is not over yet"));
        }
        if !engine.readout_remaining().is_zero() {
            self.stage = Stage::Preparing;
            return Ok(());
        }
        self.start(engine, camera).await
    }

    async fn start(&mut self, engine: &mut Engine, camera: &mut Camera) -> imaging::Result<()> {
        camera.protocol.reconnect().await?;
        let started = engine.start(camera, &self.setup).await;
        let exposure = started.map_err(|error| camera.protocol.mark_outage(error))?;
        self.stage = Stage::Exposing(exposure.number);
        Ok(())
    }

    pub async fn poll(
        &mut self,
        engine: &mut Engine,
        camera: &mut Camera,
    ) -> imaging::Result<Status> {
        let polled = match self.stage {
            Stage::Idle => return Ok(Phase::Idle.into()),
            Stage::Ready(_) => return Ok(Phase::Ready.into()),
            Stage::Preparing => self.poll_preparation(engine, camera).await,
            Stage::Exposing(number) => self.poll_exposure(engine, camera, number).await,
        };
        let failure = match polled {
            Err(failure) if !failure.is_outage() => failure,
            polled => return polled,
        };
        // No exposure of this client's is left running after a failure.
        self.stage = Stage::Idle;
        if engine.is_acquiring() {
            let aborted = engine.abort(camera).await;
            engine.forget_exposures();
            if aborted.is_err() {
                return Err(failure.note(STILL_EXPOSING));
            }
        }
        Err(failure)
    }

    async fn poll_preparation(
        &mut self,
        engine: &mut Engine,
        camera: &mut Camera,
    ) -> imaging::Result<Status> {
        let remaining = engine.readout_remaining();
        if remaining.is_zero() {
            // A start that failed or was dropped may have reached the camera.
            abort_own(engine, camera).await?;
            self.start(engine, camera).await?;
        }
        Ok(Status::new(Phase::Preparing, remaining))
    }

    async fn poll_exposure(
        &mut self,
        engine: &mut Engine,
        camera: &mut Camera,
        number: u64,
    ) -> imaging::Result<Status> {
        camera.protocol.reconnect().await?;
        if !engine.acquisition(number)?.is_running() {
            return self.fetch(engine, camera, number).await;
        }
        let polled = engine.poll(camera).await;
        let run = engine.acquisition(number).map(|it| it.run());
        match (polled, run) {
            (Ok(Polled::Unchanged(_)), Ok(run)) if !run.is_confirmed() => {
                // The command never arrived, so the frame can be begun again.
                engine.forget_unstarted();
                self.stage = Stage::Idle;
                Ok(Phase::Idle.into())
            }
            (Ok(Polled::Running(_, status) | Polled::Unchanged(status)), _) => Ok(status),
            (Ok(Polled::Ended(_)), _) if !camera.protocol.delivers_pixels() => {
                Ok(Phase::Reading(None).into())
            }
            (Ok(Polled::Ended(_)), _) => Ok(Phase::Downloading(None).into()),
            (Ok(Polled::Stuck(error)), _) => Err(error.into()),
            // A server may be busy for a moment.
            (Err(error), Ok(run)) if error.is_bad_answer() && run.may_retry() => {
                Ok(Status::new(run.phase(None), RETRY_PAUSE))
            }
            (Err(error), _) => Err(camera.protocol.mark_outage(error)),
        }
    }

    async fn fetch(
        &mut self,
        engine: &mut Engine,
        camera: &mut Camera,
        number: u64,
    ) -> imaging::Result<Status> {
        let outline = engine.acquisition(number)?.outline().ok_or_else(imaging::Error::no_frame)?;
        if !camera.protocol.delivers_pixels() {
            // The geometry cannot be put back during a readout, and `end_series` must not wait.
            let remaining = engine.readout_remaining();
            if engine.has_changed_geometry() && remaining > Duration::ZERO {
                return Ok(Status::new(Phase::Reading(None), remaining));
            }
            self.stage = Stage::Ready(Box::new(outline));
            return Ok(Phase::Ready.into());
        }
        match engine.fetch(camera, &self.setup).await {
            Ok(Fetch::Pending { share, pause }) => {
                Ok(Status::new(Phase::Downloading(share), pause))
            }
            Ok(Fetch::Done(fetched)) => {
                let frame = header::describe_frame(camera, fetched, &self.setup, &outline);
                engine.note_delivered(&frame);
                self.stage = Stage::Ready(Box::new(frame));
                Ok(Phase::Ready.into())
            }
            // The verdict has rejected the frame, so the link is not at fault.
            Err(error) if engine.acquisition(number).is_err() => Err(error.into()),
            Err(error) => Err(camera.protocol.mark_outage(error)),
        }
    }

    pub fn take_frame(&mut self) -> Option<Frame> {
        match std::mem::replace(&mut self.stage, Stage::Idle) {
            Stage::Ready(frame) => Some(*frame),
            other => {
                self.stage = other;
                None
            }
        }
    }

    pub async fn abort(&mut self, engine: &mut Engine, camera: &mut Camera) -> imaging::Result<()> {
        camera.protocol.cancel_download();
        abort_own(engine, camera).await?;
        self.stage = Stage::Idle;
        Ok(())
    }

    /// Aborts an exposure that is still integrating. One that is being read out is left to end.
    pub async fn stop(&mut self, engine: &mut Engine, camera: &mut Camera) -> imaging::Result<()> {
        camera.protocol.cancel_download();
        if engine.is_integrating()
            && let Err(error) = self.abort(engine, camera).await
        {
            // It is not worth another wait on closing.
            engine.forget_exposures();
            return Err(error.note(STILL_EXPOSING));
        }
        Ok(())
    }

    /// Puts back the subframe and binning of a series, or of a setup that failed halfway.
    pub async fn clean_up(engine: &mut Engine, camera: &mut Camera) -> imaging::Result<()> {
        match engine.restore_geometry(camera).await {
            Ok(true) => Ok(()),
            Ok(false) => Err(imaging::Error::new(FailureClass::Refused, NOT_RESTORED)),
            Err(error) => Err(imaging::Error::from(error).note(NOT_RESTORED)),
        }
    }
}

/// Aborts an exposure only if this client began it.
async fn abort_own(engine: &mut Engine, camera: &mut Camera) -> imaging::Result<()> {
    if !engine.is_acquiring() {
        return Ok(());
    }
    camera.protocol.reconnect().await?;
    engine.abort(camera).await.map_err(|error| camera.protocol.mark_outage(error))
}

async fn require_16_bits(camera: &mut Camera) -> imaging::Result<()> {
    let Some(bits @ 17..=64) = settings::read(camera, names::BITS_PER_PIXEL).await? else {
        return Ok(());
    };
    let why = format!("the camera is set to {bits} bits a pixel, and camctl's files hold 16");
    let advice = "set \"Bits Per Pixel\" to 16, or keep the camera's own file with --format sifit";
    Err(imaging::Error::invalid(why).advise(advice))
}
