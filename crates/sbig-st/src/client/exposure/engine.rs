//! The exposure in progress, and what the camera's buffers hold.
//!
//! ```text
//!            ┌── the camera ignored it ──┐
//!            v                           │
//! Idle ─> Starting ─ take_image ─> Running ─ the verdict accepts it ─> a buffer
//! ```
//!
//! [`Imager`](camcore::imaging::Imager) and the driver's own calls both drive this, one short step
//! at a time. Any step may be dropped.

use camcore::imaging::{Fate, Phase, Status};

use super::contents::Contents;
use super::delivery::{AcceptedFrame, Delivery, buffer_writes};
use super::history::History;
use super::order::{Order, SeriesNotes};
use super::run::Run;
use super::start::{self, Start};
use super::tracker::Ending;
use super::verdict::{Evidence, ReadoutIndicators, Verdict, judge};
use super::{Exposure, Plan, indicators};
use crate::client::protocol::Protocol;
use crate::commands::{Buffer, Command, EndExposure, FlushCcd, Reset};
use crate::record::RecordedExposure;
use crate::{Error, Identity, Result};

/// How often `take_image` is sent to a camera that ignores it.
const START_TRIES: u32 = 3;

#[derive(Debug, Default)]
pub struct Engine {
    stage: Stage,
    contents: Contents,
    /// The number of the last exposure.
    count: u64,
    /// That number when the last series began. Earlier frames are not offered for rescue.
    count_before_series: u64,
    /// The head offset, once this client has found it good.
    head_offset: Option<u16>,
    history: History,
    warnings: Vec<String>,
}

#[derive(Debug, Default)]
enum Stage {
    #[default]
    Idle,
    Starting(Box<Start>),
    Running(Box<Run>),
}

/// What a step brought.
#[derive(Debug)]
pub enum Event {
    /// The exposure goes on, and the next step is due after the status's pause.
    Progress(Status),
    /// Its frame is in the buffer.
    ReadOut,
    /// It is over, but the buffer still holds the frame before. It may be taken again.
    OldFrame,
}

impl Engine {
    /// Begins an exposure, and returns its number. Nothing is sent until the first step.
    pub fn begin(
        &mut self,
        camera: &Identity,
        plan: &Plan,
        series: Option<SeriesNotes>,
    ) -> Result<u64> {
        let order = Order::new(camera, plan, series, self.count + 1)?;
        self.count = order.number;
        self.set_aside();
        self.stage = Stage::Starting(Box::new(Start::new(order)));
        Ok(self.count)
    }

    /// Follows a recorded exposure as if it had begun it, and returns its number.
    pub async fn adopt(
        &mut self,
        protocol: &mut Protocol,
        plan: &Plan,
        entry: &RecordedExposure,
    ) -> Result<u64> {
        let order = Order::new(protocol.identity(), plan, None, self.count + 1)?;
        let run = Run::resume(protocol, order, entry).await?;
        self.note_new_series();
        self.count = run.order().number;
        self.contents.forget(run.buffer());
        self.stage = Stage::Running(Box::new(run));
        Ok(self.count)
    }

    pub async fn step(&mut self, protocol: &mut Protocol) -> Result<Event> {
        match self.advance(protocol).await {
            Err(error) => Err(self.explain(protocol, error).await),
            event => event,
        }
    }

    async fn advance(&mut self, protocol: &mut Protocol) -> Result<Event> {
        match &mut self.stage {
            Stage::Idle => Err(no_such_exposure()),
            Stage::Starting(start) => match start.step(protocol, &mut self.head_offset).await? {
                start::Step::Wait(pause) => {
                    Ok(Event::Progress(Status::new(Phase::Preparing, pause)))
                }
                start::Step::Ready(run) => self.trigger(protocol, run).await,
            },
            Stage::Running(run) => {
                let Some(ending) = run.ending() else {
                    run.poll(protocol).await?;
                    return Ok(Event::Progress(run.status()));
                };
                // A download is likely to follow, and the indicators are read sooner at its rate.
                let will_download = !matches!(ending, Ending::Early | Ending::NeverSeen);
                if will_download && !protocol.try_raising_baud().await? {
                    return Ok(Event::Progress(run.status()));
                }
                let frame = run.order().window.spans(run.buffer());
                let after = indicators::read_after(protocol, &frame, run.before()).await?;
                self.conclude(protocol, ending, after)
            }
        }
    }

    async fn trigger(&mut self, protocol: &mut Protocol, mut run: Box<Run>) -> Result<Event> {
        let Order { command, series, number, .. } = run.order();
        let forecast = self.history.forecast(command);
        let begins_series = series.is_none() || *number == self.count_before_series + 1;
        run.record_start(protocol, begins_series);
        // Set first, so that the exposure is also known if this future is dropped.
        self.stage = Stage::Running(run);
        let run = self.running_mut().ok_or_else(no_such_exposure)?;
        match run.trigger(protocol, forecast).await {
            Ok(()) => Ok(Event::Progress(Status::new(Phase::Preparing, run.status().pause))),
            Err(refusal @ Error::Refused(_)) => {
                run.record_loss(protocol, Fate::Aborted);
                self.stage = Stage::Idle;
                Err(refusal)
            }
            Err(error) => Err(error),
        }
    }

    /// Acts on the verdict for the exposure that has just ended.
    fn conclude(
        &mut self,
        protocol: &mut Protocol,
        ending: Ending,
        after: ReadoutIndicators,
    ) -> Result<Event> {
        let run = self.take_running().ok_or_else(no_such_exposure)?;
        let plan = &run.order().plan;
        let evidence = Evidence {
            before: run.before(),
            after: &after,
            ending,
            earlier: self.history.earlier_frames(plan),
            subtracts_dark: plan.subtracts_dark,
        };
        let verdict = match run.resumed() {
            Some(resumed) => resumed.judge(&evidence),
            None => judge(&evidence),
        };
        tracing::debug!("the exposure has ended: {ending:?}, {verdict:?}");
        if let Verdict::New | Verdict::Unsure = verdict {
            self.accept(protocol, &run, after, verdict == Verdict::Unsure);
            return Ok(Event::ReadOut);
        }
        self.contents.forget(run.buffer());
        // A flush that another program has begun would explain it, so the next start checks.
        protocol.forget_status(FlushCcd::SPEC);
        if verdict == Verdict::Restarted {
            return Err(self.note_restart(protocol));
        }
        let fate = if verdict == Verdict::Overwritten { Fate::Overwritten } else { Fate::Aborted };
        run.record_loss(protocol, fate);
        if let (Some(_), Err(gone)) = (run.resumed(), fate.require_frame()) {
            return Err(Error::Fault(gone.to_string()));
        }
        // No poll saw it run, so the camera has probably ignored the command.
        if !run.is_confirmed() {
            return self.start_again(run.order());
        }
        if verdict == Verdict::StoppedEarly { Err(stopped_early()) } else { Ok(Event::OldFrame) }
    }

    fn accept(&mut self, protocol: &Protocol, run: &Run, after: ReadoutIndicators, unsure: bool) {
        let Order { plan, command, .. } = run.order();
        self.history.note_frame(plan, &after.last_pixels);
        if let (Some(Ending::Watched), Some(forecast)) = (run.ending(), run.forecast()) {
            self.history.note_forecast(command, forecast);
        }
        let mut exposure = run.exposure();
        exposure.is_unsure = unsure;
        exposure.thermal.brownout |= after.cooler.status.brownout_detected;
        run.record_frame(protocol, &exposure, &after);
        let frame = AcceptedFrame {
            exposure,
            cooler: after.cooler,
            last_pixels: after.last_pixels,
            buffer_writes: buffer_writes(protocol),
        };
        self.contents.put_accepted(frame);
    }

    fn start_again(&mut self, order: &Order) -> Result<Event> {
        if order.tries == START_TRIES {
            let why = "the camera does not start the exposure, so there is no new frame";
            return Err(Error::Fault(why.into()));
        }
        let again = Order { tries: order.tries + 1, ..order.clone() };
        self.stage = Stage::Starting(Box::new(Start::new(again)));
        Ok(Event::Progress(Phase::Preparing.into()))
    }

    /// Ends the running exposure, which must be open-ended.
    pub async fn end_open_exposure(&mut self, protocol: &mut Protocol) -> Result<()> {
        let run = self.running_mut().ok_or_else(no_such_exposure)?;
        match run.end(protocol).await {
            Ok(true) => Ok(()),
            Ok(false) => {
                run.record_loss(protocol, Fate::Aborted);
                self.forget_running();
                Err(stopped_early())
            }
            Err(error) => Err(self.explain(protocol, error).await),
        }
    }

    /// Stops any exposure, also one that another program began.
    pub async fn abort(&mut self, protocol: &mut Protocol) -> Result<()> {
        self.note_abort();
        if let Err(error) = protocol.send_stop(&EndExposure { abort: true }).await {
            return Err(self.explain(protocol, error).await);
        }
        protocol.journal().update(|record| record.note_abort());
        match self.running() {
            Some(run) if run.ending().is_some() => self.set_aside(),
            // The buffer keeps the frame before, since no readout has begun.
            Some(run) if run.is_integrating() => self.stage = Stage::Idle,
            _ => self.forget_running(),
        }
        Ok(())
    }

    fn note_abort(&mut self) {
        if let Some(run) = self.running_mut().filter(|run| run.ending().is_none()) {
            run.note_abort();
        }
        self.contents.forget_unfinished();
    }

    /// Notes a command that the user sends past the engine.
    pub fn note_command(&mut self, protocol: &Protocol, id: u8, data: &[u8]) {
        if id == Reset::SPEC.id {
            self.note_restart(protocol);
        } else if id == EndExposure::SPEC.id && data != [0, 0] {
            self.note_abort();
        }
    }

    pub fn note_restart(&mut self, protocol: &Protocol) -> Error {
        protocol.journal().update(|record| record.note_restart());
        self.stage = Stage::Idle;
        self.contents.forget_all();
        Error::Restarted
    }

    /// Stops following the exposure, and lets it run on so that its frame can be rescued. One that
    /// cannot give a frame stays here, to be aborted.
    pub fn leave_running(&mut self) {
        let needs_abort = self.is_own_integrating() && !self.can_finish_alone();
        if !needs_abort {
            self.set_aside();
        }
    }

    /// Whether an exposure is integrating that will fill its buffer with no further command.
    pub fn can_finish_alone(&self) -> bool {
        self.running().is_some_and(|run| run.is_integrating() && run.can_finish_alone())
    }

    fn set_aside(&mut self) {
        if let Some(run) = self.take_running() {
            self.contents.put_unchecked(run);
        }
    }

    /// Gives up the exposure, and the frame that it may overwrite.
    pub fn forget_running(&mut self) {
        if let Some(run) = self.take_running() {
            self.contents.forget(run.buffer());
        }
    }

    /// Makes the exposure of this number the running one, also after it was left running.
    pub fn resume(&mut self, number: u64) -> Result<()> {
        if self.running().is_some_and(|run| run.order().number == number) {
            return Ok(());
        }
        let run = self.contents.take_unchecked(number).ok_or_else(no_such_exposure)?;
        if self.running().is_some() {
            self.contents.put_unchecked(run);
            return Err(Error::Exposing);
        }
        self.stage = Stage::Running(run);
        Ok(())
    }

    /// Turns a failure that a restart has caused into [`Error::Restarted`].
    async fn explain(&mut self, protocol: &mut Protocol, error: Error) -> Error {
        // At 9600 baud a restart can spoil a reply without silencing the camera.
        if let Some(run) = self.running()
            && protocol.has_answered_badly(&error)
            && indicators::has_restarted_since(protocol, &run.before().cooler).await
        {
            return self.note_restart(protocol);
        }
        if protocol.has_restarted(&error).await { self.note_restart(protocol) } else { error }
    }

    pub fn begin_delivery(&self, protocol: &Protocol, number: u64) -> Result<Delivery> {
        let frame = self.accepted(number).ok_or_else(no_such_exposure)?;
        Ok(Delivery::new(protocol, frame.clone()))
    }

    /// Finds out whether a restart has caused the failure of a delivery.
    pub async fn explain_delivery(
        &mut self,
        protocol: &mut Protocol,
        delivery: &Delivery,
        error: Error,
    ) -> Error {
        let may_be_restart =
            matches!(error, Error::Fault(_)) || protocol.has_answered_badly(&error);
        if error == Error::Restarted
            || (may_be_restart && delivery.has_camera_restarted(protocol).await)
        {
            return self.note_restart(protocol);
        }
        // Whatever changed this buffer may have changed the other too.
        if matches!(error, Error::Fault(_)) {
            self.contents.forget_all();
            let buffer = delivery.exposure().plan.buffer();
            protocol.journal().update(|record| record.note_overwritten(buffer as u8));
            if let Some(run) = self.running_mut() {
                run.note_abort();
            }
        }
        self.explain(protocol, error).await
    }

    /// The exposure of this number, if its frame has been read out and is still in the buffer.
    pub fn finished(&self, number: u64) -> Option<&Exposure> {
        self.accepted(number).map(|frame| &frame.exposure)
    }

    /// What is known of the exposure of this number, once it has been seen to start.
    pub fn started(&self, number: u64) -> Option<Exposure> {
        match self.running() {
            Some(run) if run.order().number == number => run.has_started().then(|| run.exposure()),
            _ => self.finished(number).cloned(),
        }
    }

    fn accepted(&self, number: u64) -> Option<&AcceptedFrame> {
        let frame = self.contents.accepted(number)?;
        let being_filled = self.running().map(Run::buffer);
        (being_filled != Some(frame.exposure.plan.buffer())).then_some(frame)
    }

    /// The exposures of the last series that ran to their end and whose frames the buffers hold, oldest first.
    pub fn in_camera(&self) -> Vec<Exposure> {
        let in_buffer = |buffer| match self.running() {
            Some(run) if run.buffer() == buffer => run.complete_exposure(),
            _ => self.contents.complete_exposure(buffer),
        };
        let mut exposures: Vec<_> =
            [Buffer::Dark, Buffer::Light].into_iter().filter_map(in_buffer).collect();
        exposures.retain(|exposure| exposure.number > self.count_before_series);
        exposures.sort_by_key(|exposure| exposure.number);
        exposures
    }

    pub fn note_new_series(&mut self) {
        self.count_before_series = self.count;
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// The exposure for which `take_image` may have been sent, until its verdict.
    pub fn running(&self) -> Option<&Run> {
        match &self.stage {
            Stage::Running(run) => Some(run),
            _ => None,
        }
    }

    pub fn running_mut(&mut self) -> Option<&mut Run> {
        match &mut self.stage {
            Stage::Running(run) => Some(run),
            _ => None,
        }
    }

    /// Whether the camera has not been seen idle since this client's `take_image`.
    pub fn may_be_busy(&self) -> bool {
        self.running().is_some_and(|run| run.ending().is_none())
    }

    pub fn is_integrating(&self) -> bool {
        self.running().is_some_and(Run::is_integrating)
    }

    /// Whether this client began the exposure that is integrating, and so may stop it unasked.
    pub fn is_own_integrating(&self) -> bool {
        self.running().is_some_and(|run| run.is_integrating() && run.resumed().is_none())
    }

    /// Leaves the engine idle.
    fn take_running(&mut self) -> Option<Box<Run>> {
        match std::mem::take(&mut self.stage) {
            Stage::Running(run) => Some(run),
            _ => None,
        }
    }
}

fn stopped_early() -> Error {
    Error::Fault("the exposure stopped before its time, so there is no new frame".into())
}

fn no_such_exposure() -> Error {
    Error::Fault("the exposure was aborted or overwritten, so there is no new frame".into())
}
