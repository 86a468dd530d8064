//! A running acquisition, as a stream of frames.

use std::collections::VecDeque;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};

use tokio::sync::{mpsc, oneshot};
use tokio_stream::{Stream, StreamExt};

use super::acquisition::{Acquisition, Outlets};
use super::connection::Order;
use super::plan::Earlier;
use super::{Client, Frame, Plan, Setup};
use crate::params::{self, Action};
use crate::{Error, Result};

/// The most frames to set aside while an answer is queued behind them.
const MAX_SET_ASIDE: usize = 64;

/// The frames of an acquisition, in order.
///
/// Every whole frame is yielded before an error is, and an error ends the stream. A series that
/// ends with another number of frames than was asked for is an error, unless it was aborted.
/// Dropping a series that is still running aborts it.
#[derive(Debug)]
pub struct Series<'a> {
    client: &'a mut Client,
    plan: Plan,
    setup: Setup,
    earlier: Earlier,
    /// Frames that were under way when the series was shortened are no fault.
    longest: u32,
    yielded: u32,
    is_aborted: bool,
    set_aside: VecDeque<Frame>,
    frames: mpsc::Receiver<Frame>,
    result: Option<oneshot::Receiver<Result<()>>>,
    cooling_tripped: Arc<AtomicBool>,
}

impl<'a> Series<'a> {
    pub(super) fn start(
        client: &'a mut Client,
        plan: Plan,
        setup: Setup,
        earlier: Earlier,
    ) -> Result<Self> {
        let (frame_outlet, frames) = mpsc::channel(1);
        let (result_outlet, result) = oneshot::channel();
        let (running, over) = oneshot::channel();
        let cooling_tripped = Arc::new(AtomicBool::new(false));
        let outlets = Outlets {
            frames: frame_outlet,
            result: result_outlet,
            cooling_tripped: cooling_tripped.clone(),
            _running: running,
        };
        let acquisition =
            Acquisition::new(plan.action, plan.frames, &setup, client.timeout, outlets);
        client.order(Order::Acquire(Box::new(acquisition)))?;
        client.last_acquisition = Some(over);
        Ok(Self {
            client,
            plan,
            setup,
            earlier,
            longest: plan.frames,
            yielded: 0,
            is_aborted: false,
            set_aside: VecDeque::new(),
            frames,
            result: Some(result),
            cooling_tripped,
        })
    }

    /// Waits for the next frame. Cancel-safe.
    pub async fn next(&mut self) -> Option<Result<Frame>> {
        StreamExt::next(self).await
    }

    /// The camera's state when the series began.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Whether the cooling was stopped (`tc_mode=4`) at any time so far. The series goes on.
    pub fn cooling_tripped(&self) -> bool {
        self.cooling_tripped.load(Ordering::Relaxed)
    }

    /// Tells the camera to stop. Read on to the end: frames may be under way, and the end of the
    /// stream says that the camera has confirmed.
    pub fn abort(&mut self) {
        self.is_aborted = true;
        // Without a connection there is nothing to stop, and the stream reports why.
        self.client.order(Order::Abort).ok();
    }

    /// Shortens or extends the series to `frames` in all. Frames under way are still yielded.
    pub async fn set_length(&mut self, frames: u32) -> Result<()> {
        if self.plan.action != Action::Series || self.result.is_none() {
            return Err(Error::Invalid("only a running series has a length to change".into()));
        }
        let mut plan = self.plan;
        plan.frames = frames;
        plan.check_in_mode(self.setup.sequence_mode)?;
        self.longest = self.longest.max(frames);
        self.client.order(Order::Extend(frames))?;
        let mut answer = pin!(self.client.set_length(frames));
        loop {
            tokio::select! {
                answer = &mut answer => return answer.inspect(|()| self.plan = plan),
                Some(frame) = self.frames.recv(), if self.set_aside.len() < MAX_SET_ASIDE => {
                    self.set_aside.push_back(frame);
                }
            }
        }
    }

    /// Puts back the `it` and `isl` that the plan replaced. Call it if the camera refuses to start:
    /// it may be running another program's series, which now has those values.
    pub async fn undo_setup(&mut self) -> Result<()> {
        if let Some(seconds) = self.earlier.exposure.take() {
            self.client.set(params::IT, seconds).await?;
        }
        if let Some(frames) = self.earlier.length.take() {
            self.client.set(params::ISL, frames).await?;
        }
        Ok(())
    }

    fn check_length(&self) -> Result<()> {
        if self.is_aborted || (self.plan.frames..=self.longest).contains(&self.yielded) {
            return Ok(());
        }
        Err(Error::WrongLength { asked: self.plan.frames, actual: self.yielded.into() })
    }
}

impl Stream for Series<'_> {
    type Item = Result<Frame>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let frame = match self.set_aside.pop_front() {
            None => ready!(self.frames.poll_recv(cx)),
            frame => frame,
        };
        if let Some(frame) = frame {
            self.yielded = frame.number;
            return Poll::Ready(Some(Ok(frame)));
        }
        let Some(result) = &mut self.result else { return Poll::Ready(None) };
        let result =
            ready!(Pin::new(result).poll(cx)).unwrap_or_else(|_| Err(self.client.failure()));
        self.result = None;
        Poll::Ready(result.and_then(|()| self.check_length()).err().map(Err))
    }
}

impl Drop for Series<'_> {
    fn drop(&mut self) {
        self.abort();
    }
}
