//! The driver's own exposure calls, over the same engine as [`Imager`](camcore::imaging::Imager).

use std::pin::Pin;
use std::task::{Context, Poll};

use camcore::imaging::Subframe;
use tokio_stream::{Stream, StreamExt};

use super::{Client, Frame, Plan, Setup};
use crate::Result;

impl Client {
    /// Checks the plan, sets `it` and `isl`, and starts the camera. It never changes `seq_mode`.
    pub async fn acquire(&mut self, plan: Plan) -> Result<Series<'_>> {
        self.prepare_connection().await?;
        let setup = self.exposures.acquire(&mut self.protocol, plan).await?;
        let mut series = Series { client: self, setup };
        series.log_warnings();
        Ok(series)
    }

    /// The camera's own window, while it is still set to the subframe of a series. The
    /// [record](camcore::imaging::Recorded) carries this to the next client, and more safely than
    /// [`restore_window_to`](Self::restore_window_to), which does not look at the camera first.
    pub fn window_to_restore(&self) -> Option<Subframe> {
        self.exposures.original_window()
    }

    /// Puts back the window that an earlier client could not. If this fails, the next series and
    /// [`close`](Self::close) try again.
    pub async fn restore_window_to(&mut self, window: Subframe) -> Result<()> {
        self.exposures.restore_window_to(&mut self.protocol, window).await
    }
}

/// The frames of an acquisition, in order.
///
/// Every whole frame is yielded before an error is, and an error ends the stream. A series that
/// ends with another number of frames than was asked for is an error, unless it was aborted.
/// Dropping a series that is still running aborts it.
///
/// The warnings that an [`Imager`](camcore::imaging::Imager) would give are logged with `tracing`.
#[derive(Debug)]
pub struct Series<'a> {
    client: &'a mut Client,
    setup: Setup,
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
        self.client.exposures.has_tripped()
    }

    /// Sends `abort` at once. Read on to the end: frames may be under way, and the end of the
    /// stream says that the camera has confirmed.
    pub fn abort(&mut self) {
        self.client.exposures.abort();
    }

    /// Shortens or extends the series to `frames` in all. Frames under way are still yielded.
    pub async fn set_length(&mut self, frames: u32) -> Result<()> {
        self.client.exposures.check_length(frames)?;
        self.client.exposures.set_length(&mut self.client.protocol, frames).await
    }

    /// Puts back the `it` and `isl` that the plan replaced. Call it if the camera refuses to start:
    /// it may be running another program's series, which now has those values.
    pub async fn undo_setup(&mut self) -> Result<()> {
        self.client.exposures.undo_setup(&mut self.client.protocol).await
    }

    fn log_warnings(&mut self) {
        for warning in self.client.exposures.take_warnings() {
            tracing::warn!("{warning}");
        }
    }
}

impl Stream for Series<'_> {
    type Item = Result<Frame>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let client = &mut *self.client;
        let next = client.exposures.poll_frame(&client.protocol, cx);
        self.log_warnings();
        next
    }
}

impl Drop for Series<'_> {
    fn drop(&mut self) {
        self.client.exposures.discard();
    }
}
