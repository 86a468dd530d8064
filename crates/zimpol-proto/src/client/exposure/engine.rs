//! The acquisition in progress, and the settings that were changed for it.
//!
//! ```text
//! Idle ─ start ─> Running ─ discard ─> Stopping ─ the camera confirms ─> Idle
//! ```
//!
//! [`Imager`](camcore::imaging::Imager) and the driver's own calls both drive this. Any step may be
//! dropped.

use std::hash::{BuildHasher, RandomState};
use std::task::{Context, Poll};
use std::time::Duration;

use camcore::imaging::Subframe;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout};

use super::acquisition::{DeferredAbort, Start};
use super::monitor::Monitor;
use super::receiver::{Order, Receiver};
use super::run::Run;
use super::setup::{self, Replaced};
use super::{Frame, Plan, Setup, queue, window};
use crate::client::protocol::{Protocol, Server};
use crate::params::{self, Action};
use crate::{Error, Result};

/// The longest that a short step waits for an abort. It is enough if the camera reports the end.
const BRIEF_WAIT: Duration = Duration::from_millis(300);
/// How long after the end of an integration an abort still waits for its frame.
const READOUT: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct Engine {
    orders: mpsc::UnboundedSender<Order>,
    stage: Stage,
    replaced: Replaced,
    /// The camera's own window, while it is set to that of a series.
    original_window: Option<Subframe>,
    monitor: Monitor,
    series_id: u64,
    /// The frame rate that the caller has set on IRSOL's server.
    chosen_frame_rate: Option<f64>,
    /// Whether an acquisition on this connection has ended other than by itself.
    was_interrupted: bool,
}

#[derive(Debug, Default)]
enum Stage {
    #[default]
    Idle,
    /// The run stays here after its end, until it is discarded.
    Running(Run),
    /// A discarded acquisition is being aborted. This resolves when it is over.
    Stopping(oneshot::Receiver<Result<()>>),
}

impl Engine {
    /// Also returns the half that runs on the connection's task.
    pub fn new() -> (Self, Receiver) {
        let (orders, inbox) = mpsc::unbounded_channel();
        let engine = Self {
            orders,
            stage: Stage::Idle,
            replaced: Replaced::default(),
            original_window: None,
            monitor: Monitor::default(),
            series_id: 0,
            chosen_frame_rate: None,
            was_interrupted: false,
        };
        (engine, Receiver::new(inbox))
    }

    /// Whether only a new connection can acquire. IRSOL's server may refuse one that has aborted.
    pub async fn needs_new_connection(&self, protocol: &mut Protocol) -> Result<bool> {
        Ok(self.was_interrupted && protocol.server().await? == Server::Irsol)
    }

    /// Forgets the old connection, and returns the half that runs on the new one's task.
    pub fn reconnect(&mut self) -> Receiver {
        let (orders, inbox) = mpsc::unbounded_channel();
        self.orders = orders;
        self.stage = Stage::Idle;
        self.chosen_frame_rate = None;
        self.was_interrupted = false;
        Receiver::new(inbox)
    }

    pub fn note_chosen_frame_rate(&mut self, rate: Option<f64>) {
        self.chosen_frame_rate = rate;
    }

    /// Call it before `it` is sent.
    pub fn note_sent_exposure(&mut self, seconds: f64) {
        if let Stage::Running(run) = &mut self.stage {
            run.note_exposure(seconds);
        }
        // Without a connection, the assignment itself fails.
        self.orders.send(Order::SentExposure(seconds)).ok();
    }

    pub(super) fn run(&self) -> Option<&Run> {
        match &self.stage {
            Stage::Running(run) => Some(run),
            Stage::Idle | Stage::Stopping(_) => None,
        }
    }

    /// Begins a series of one or more acquisitions, whose frames are compared with each other.
    pub fn begin_series(&mut self, asked_exposure: Option<f64>) {
        self.series_id = RandomState::new().hash_one(());
        self.monitor.begin_series(asked_exposure);
    }

    /// Starts a series that is one acquisition, and gives a silent link no grace.
    pub async fn acquire(&mut self, protocol: &mut Protocol, plan: Plan) -> Result<Setup> {
        self.begin_series(plan.exposure);
        self.start(protocol, plan, None, Duration::ZERO).await
    }

    /// Checks the plan, sets `it` and `isl`, and sends the plan's command.
    ///
    /// `known` is the camera's state, if that has just been read. A link that falls silent gets
    /// `grace` more than the timeout.
    pub async fn start(
        &mut self,
        protocol: &mut Protocol,
        plan: Plan,
        known: Option<Setup>,
        grace: Duration,
    ) -> Result<Setup> {
        plan.check()?;
        self.stop().await;
        let mut setup = match known {
            Some(setup) => setup,
            None => Setup::read(protocol).await?,
        };
        plan.check_in_mode(setup.sequence_mode)?;
        self.replaced.apply(protocol, plan, &mut setup).await?;
        if setup.server == Server::Irsol && plan.action == Action::Series {
            setup.frame_period =
                setup::pace(protocol, setup.exposure, self.chosen_frame_rate).await?;
        }

        let (producer, consumer) = queue::channel();
        let timeout = protocol.timeout();
        let series_id = self.series_id;
        let start =
            Start { plan, setup: setup.clone(), series_id, timeout, grace, queue: producer };
        self.orders.send(Order::Start(Box::new(start))).map_err(|_| protocol.failure())?;
        self.stage = Stage::Running(Run::new(plan, &setup, consumer));
        self.monitor.note_start(&setup, grace);
        Ok(setup)
    }

    /// Puts back the `it` and `isl` that the last start replaced.
    pub async fn undo_setup(&mut self, protocol: &mut Protocol) -> Result<()> {
        self.replaced.undo(protocol).await
    }

    /// Yields each frame, then at most one error, and then `None`.
    pub fn poll_frame(
        &mut self,
        protocol: &Protocol,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame>>> {
        let Stage::Running(run) = &mut self.stage else { return Poll::Ready(None) };
        let next = run.poll_frame(protocol, context);
        self.monitor.check_alerts(run.alerts());
        match &next {
            Poll::Ready(Some(Ok(frame))) => self.monitor.check_frame(frame),
            Poll::Ready(Some(Err(_))) => self.was_interrupted = true,
            Poll::Ready(None) | Poll::Pending => {}
        }
        next
    }

    /// Reads the two phases again, and warns if they have moved without this connection being told.
    pub async fn check_phases(&mut self, protocol: &mut Protocol) {
        let reported = protocol.known().phases;
        if reported[0].is_none() {
            return;
        }
        let names = [0, 1].map(|index| params::SEQ_PHASE.at(index).reference());
        // The frames are whole, so a link that fails only now must not fail the series.
        protocol.inquire_all(&names).await.ok();
        self.monitor.check_phases(reported, protocol.known().phases);
    }

    /// Whether the cooling was stopped at any time in the series.
    pub fn has_tripped(&self) -> bool {
        self.monitor.has_tripped() || self.run().is_some_and(|run| run.alerts().has_tripped())
    }

    pub fn warn(&mut self, warning: String) {
        self.monitor.warn(warning);
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        self.monitor.take_warnings()
    }

    /// Refuses a new length that the running series could not have been begun with.
    pub fn check_length(&self, frames: u32) -> Result<()> {
        self.run()
            .filter(|run| run.is_running_series())
            .ok_or_else(no_series)?
            .check_new_length(frames)
    }

    /// Shortens or extends the running series to `frames` in all.
    pub async fn set_length(&mut self, protocol: &mut Protocol, frames: u32) -> Result<()> {
        let Stage::Running(run) = &mut self.stage else { return Err(no_series()) };
        run.allow_length(frames);
        self.orders.send(Order::AllowFrames(frames)).map_err(|_| protocol.failure())?;
        setup::set_length(protocol, frames).await?;
        run.confirm_length(frames);
        Ok(())
    }

    /// Sends `abort` now. Frames that are under way are still yielded.
    pub fn abort(&mut self) {
        self.send_abort(Order::Abort);
    }

    /// As [`abort`](Self::abort), but a frame whose integration has ended is read out first.
    pub fn abort_after_readout(&mut self) {
        let Some(run) = self.run() else { return };
        if run.is_aborted() {
            return;
        }
        if Instant::now() < run.due() {
            return self.abort();
        }
        let frame = run.delivered().saturating_add(1);
        let latest = run.due() + READOUT;
        self.send_abort(Order::AbortAfterFrame(DeferredAbort { frame, latest }));
    }

    fn send_abort(&mut self, order: Order) {
        if let Stage::Running(run) = &mut self.stage {
            self.was_interrupted |= !run.is_over();
            run.note_abort();
            // Without a connection there is nothing to stop, and the end of the frames reports why.
            self.orders.send(order).ok();
        }
    }

    /// Aborts the acquisition, and drops its frames.
    pub fn discard(&mut self) {
        self.abort();
        self.stage = match std::mem::take(&mut self.stage) {
            Stage::Running(run) => run.into_ending().map_or(Stage::Idle, Stage::Stopping),
            stage => stage,
        };
    }

    /// Discards the acquisition, and waits until it is over.
    async fn stop(&mut self) {
        self.discard();
        if let Stage::Stopping(ending) = &mut self.stage {
            ending.await.ok();
            self.stage = Stage::Idle;
        }
    }

    /// As [`stop`](Self::stop), within one short step. Returns whether the acquisition is over.
    pub async fn try_stop(&mut self) -> bool {
        timeout(BRIEF_WAIT, self.stop()).await.is_ok()
    }

    pub fn original_window(&self) -> Option<Subframe> {
        self.original_window
    }

    /// Sets a window, which [`restore_window`](Self::restore_window) takes back. Only the camera
    /// knows the size of its sensor, so one that does not fit is found out by trying.
    pub async fn set_series_window(
        &mut self,
        protocol: &mut Protocol,
        present: Option<Subframe>,
        wanted: Subframe,
    ) -> Result<()> {
        let Some(present) = present else {
            let why = "the camera does not tell which part of its sensor it reads";
            return Err(Error::Invalid(why.into()));
        };
        self.original_window = Some(present);
        protocol.journal.update(|record| record.window = Some(window::change(present, wanted)));
        match self.set_window(protocol, wanted).await {
            Err(refusal @ Error::Refused { .. }) => {
                self.restore_window(protocol).await?;
                let why =
                    format!("the frame {wanted} does not fit ({refusal}); it reads {present}");
                Err(Error::Invalid(why))
            }
            result => result.map(|()| protocol.journal.update(|record| record.note_window_set())),
        }
    }

    pub async fn restore_window(&mut self, protocol: &mut Protocol) -> Result<()> {
        if let Some(window) = self.original_window {
            self.put_back(protocol, window).await?;
            self.original_window = None;
        }
        Ok(())
    }

    /// Puts back the window that an earlier client has left, by the record.
    pub async fn recover(&mut self, protocol: &mut Protocol) -> Result<()> {
        if self.original_window.is_none() && protocol.journal.record().window.is_some() {
            let setup = Setup::read_and_identify(protocol).await?;
            match setup.window_left_over(protocol) {
                Some(window) => {
                    self.put_back(protocol, window).await?;
                    self.monitor.warn(format!(
                        "an interrupted run had left a subframe set, so the window {window} was put back"
                    ));
                }
                None => protocol.journal.update(|record| record.window = None),
            }
        }
        protocol.journal.note_recovered();
        Ok(())
    }

    async fn put_back(&mut self, protocol: &mut Protocol, window: Subframe) -> Result<()> {
        protocol.journal.update(|record| record.note_window_changing());
        self.set_window(protocol, window).await?;
        protocol.journal.update(|record| record.window = None);
        Ok(())
    }

    /// Sends `abort` for an acquisition that this client did not start.
    pub async fn abort_other(&mut self, protocol: &mut Protocol) -> Result<()> {
        // The abort of its own is still under way, and stops whatever runs.
        if !self.try_stop().await {
            return Ok(());
        }
        match protocol.abort_other().await {
            // An idle camera need not accept it, or even answer.
            Err(Error::Refused { .. } | Error::Timeout { .. }) => Ok(()),
            result => result,
        }
    }

    pub async fn restore_window_to(
        &mut self,
        protocol: &mut Protocol,
        window: Subframe,
    ) -> Result<()> {
        self.original_window = Some(window);
        self.restore_window(protocol).await
    }

    async fn set_window(&mut self, protocol: &mut Protocol, window: Subframe) -> Result<()> {
        let has_stopped = self.try_stop().await;
        match window::write(protocol, window).await {
            // The camera may take no new window until the aborted exposure has run out.
            Err(Error::Refused { .. } | Error::Timeout { .. }) if !has_stopped => {
                self.stop().await;
                window::write(protocol, window).await
            }
            result => result,
        }
    }
}

fn no_series() -> Error {
    Error::Invalid("only a running series has a length to change".into())
}
