//! The caller's side of an acquisition: its frames, and how it ended.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use super::acquisition::{Acquisition, Alerts, Senders};
use super::connection::Instruction;
use super::{Client, Frame, Plan, Setup};
use crate::{Error, Result};

/// The most frames to set aside while an answer is queued behind them.
const MAX_SET_ASIDE: usize = 64;

#[derive(Debug)]
pub(super) struct Run {
    pub plan: Plan,
    /// Frames that were under way when the series was shortened are no fault.
    pub longest: u32,
    pub yielded: u32,
    is_aborted: bool,
    set_aside: VecDeque<Frame>,
    frames: mpsc::Receiver<Frame>,
    result: Option<oneshot::Receiver<Result<()>>>,
}

impl Run {
    pub fn is_over(&self) -> bool {
        self.result.is_none()
    }

    pub fn is_aborted(&self) -> bool {
        self.is_aborted
    }

    /// Takes the next frame off the link, so that what follows it can be read. It never ends if
    /// there is none, or no room for it. Cancel-safe.
    pub async fn set_one_aside(run: &mut Option<Self>) {
        if let Some(run) = run.as_mut().filter(|run| run.set_aside.len() < MAX_SET_ASIDE)
            && let Some(frame) = run.frames.recv().await
        {
            return run.set_aside.push_back(frame);
        }
        std::future::pending().await
    }

    fn check_length(&self) -> Result<()> {
        if self.is_aborted || (self.plan.frames..=self.longest).contains(&self.yielded) {
            return Ok(());
        }
        Err(Error::WrongLength { asked: self.plan.frames, actual: self.yielded.into() })
    }
}

impl Client {
    /// Sends the plan's command. A link that falls silent gets `grace` more than the timeout.
    pub(super) fn start_run(
        &mut self,
        plan: Plan,
        setup: &Setup,
        grace: Duration,
    ) -> Result<Arc<Alerts>> {
        let (frame_sender, frames) = mpsc::channel(1);
        let (result_sender, result) = oneshot::channel();
        let (running, over) = oneshot::channel();
        let alerts = Arc::<Alerts>::default();
        let senders = Senders {
            frames: frame_sender,
            result: result_sender,
            alerts: alerts.clone(),
            _running: running,
        };
        let acquisition = Acquisition::new(plan, setup, self.timeout, grace, senders);
        self.instruct(Instruction::Acquire(Box::new(acquisition)))?;
        self.last_acquisition = Some(over);
        self.run = Some(Run {
            plan,
            longest: plan.frames,
            yielded: 0,
            is_aborted: false,
            set_aside: VecDeque::new(),
            frames,
            result: Some(result),
        });
        Ok(alerts)
    }

    /// The next frame, then at most one error, and then `None`.
    pub(super) fn poll_frame(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Frame>>> {
        let Some(run) = &mut self.run else { return Poll::Ready(None) };
        let frame = match run.set_aside.pop_front() {
            None => ready!(run.frames.poll_recv(cx)),
            frame => frame,
        };
        if let Some(frame) = frame {
            run.yielded = frame.number;
            return Poll::Ready(Some(Ok(frame)));
        }
        let Some(result) = &mut run.result else { return Poll::Ready(None) };
        let result = ready!(Pin::new(result).poll(cx));
        run.result = None;
        let length = run.check_length();
        Poll::Ready(result.unwrap_or_else(|_| Err(self.failure())).and(length).err().map(Err))
    }

    pub(super) fn abort_run(&mut self) {
        if let Some(run) = &mut self.run {
            run.is_aborted = true;
            // Without a connection there is nothing to stop, and the frames' end reports why.
            self.instruct(Instruction::Abort).ok();
        }
    }

    /// Aborts the acquisition, and lets go of its frames.
    pub(super) fn drop_run(&mut self) {
        self.abort_run();
        self.run = None;
    }

    /// Waits until the last acquisition is over, which for a dropped one takes a moment.
    pub(super) async fn finish_last_run(&mut self) {
        self.drop_run();
        if let Some(over) = &mut self.last_acquisition {
            over.await.ok();
            self.last_acquisition = None;
        }
    }
}
