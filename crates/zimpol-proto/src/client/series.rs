//! A running acquisition, as a stream of frames.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::{Context, Poll};

use tokio_stream::{Stream, StreamExt};

use super::acquisition::Alerts;
use super::connection::Instruction;
use super::{Client, Frame, Setup};
use crate::params::Action;
use crate::{Error, Result};

/// The frames of an acquisition, in order.
///
/// Every whole frame is yielded before an error is, and an error ends the stream. A series that
/// ends with another number of frames than was asked for is an error, unless it was aborted.
/// Dropping a series that is still running aborts it.
#[derive(Debug)]
pub struct Series<'a> {
    pub(super) client: &'a mut Client,
    pub(super) setup: Setup,
    pub(super) alerts: Arc<Alerts>,
}

impl Series<'_> {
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
        self.alerts.cooling_tripped.load(Ordering::Relaxed)
    }

    /// Tells the camera to stop. Read on to the end: frames may be under way, and the end of the
    /// stream says that the camera has confirmed.
    pub fn abort(&mut self) {
        self.client.abort_run();
    }

    /// Shortens or extends the series to `frames` in all. Frames under way are still yielded.
    pub async fn set_length(&mut self, frames: u32) -> Result<()> {
        let run = self.client.run.as_mut();
        let Some(run) = run.filter(|run| run.plan.action == Action::Series && !run.is_over())
        else {
            return Err(Error::Invalid("only a running series has a length to change".into()));
        };
        let mut plan = run.plan;
        plan.frames = frames;
        plan.check_in_mode(self.setup.sequence_mode)?;
        run.longest = run.longest.max(frames);
        self.client.instruct(Instruction::Extend(frames))?;
        self.client.set_length(frames).await?;
        self.client.run.iter_mut().for_each(|run| run.plan = plan);
        Ok(())
    }

    /// Puts back the `it` and `isl` that the plan replaced. Call it if the camera refuses to start:
    /// it may be running another program's series, which now has those values.
    pub async fn undo_setup(&mut self) -> Result<()> {
        self.client.undo_setup().await
    }
}

impl Stream for Series<'_> {
    type Item = Result<Frame>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.client.poll_frame(cx)
    }
}

impl Drop for Series<'_> {
    fn drop(&mut self) {
        self.client.drop_run();
    }
}
