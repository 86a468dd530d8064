//! The caller's side of one acquisition: its frames, and how it ended.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use camcore::deadline;
use tokio::sync::oneshot;
use tokio::time::Instant;

use super::queue::{Alerts, Consumer};
use super::{Frame, Plan, Setup};
use crate::client::protocol::Protocol;
use crate::params::Action;
use crate::{Error, Result};

/// The frames that a camera may still send after it has confirmed a length that it has reached: one
/// being read out, and one being exposed.
const UNDER_WAY: u32 = 2;

#[derive(Debug)]
pub struct Run {
    plan: Plan,
    sequence_mode: Option<i64>,
    /// The most frames that the series may have, counting those under way when it was shortened.
    longest: u32,
    /// The length that it had before an extension which may have come too late.
    unextended: Option<u32>,
    /// The exposure of the frames to come, in seconds, if the caller has changed it.
    next_exposure: Option<f64>,
    delivered: u32,
    /// When the running integration ends, as far as the frames so far show.
    due: Instant,
    is_aborted: bool,
    /// Whether the caller has been given the end.
    is_over: bool,
    queue: Consumer,
}

impl Run {
    pub(super) fn new(plan: Plan, setup: &Setup, queue: Consumer) -> Self {
        Self {
            plan,
            sequence_mode: setup.sequence_mode,
            longest: plan.frames,
            unextended: None,
            next_exposure: None,
            delivered: 0,
            due: deadline::after(deadline::seconds(setup.exposure)),
            is_aborted: false,
            is_over: false,
            queue,
        }
    }

    pub fn delivered(&self) -> u32 {
        self.delivered
    }

    pub fn due(&self) -> Instant {
        self.due
    }

    pub fn is_aborted(&self) -> bool {
        self.is_aborted
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }

    pub fn alerts(&self) -> &Alerts {
        &self.queue.alerts
    }

    pub fn note_abort(&mut self) {
        self.is_aborted = true;
    }

    pub fn is_running_series(&self) -> bool {
        self.plan.action == Action::Series && !self.is_over
    }

    /// Accepts a new length beside the old one until the camera has confirmed it.
    pub fn allow_length(&mut self, frames: u32) {
        self.longest = self.longest.max(frames);
    }

    /// Refuses a length that the plan would have been refused for.
    pub fn check_new_length(&self, frames: u32) -> Result<()> {
        let mut plan = self.plan;
        plan.frames = frames;
        plan.check_in_mode(self.sequence_mode)
    }

    pub fn confirm_length(&mut self, frames: u32) {
        let arrived = self.delivered.saturating_add(self.queue.frames.len() as u32);
        let reached = arrived.saturating_add(UNDER_WAY);
        self.longest = self.longest.min(reached).max(frames);
        if frames > self.plan.frames && reached >= self.plan.frames {
            self.unextended = Some(self.plan.frames);
        }
        self.plan.frames = frames;
    }

    /// Whether the camera had ended the series before an extension reached it.
    pub fn has_missed_extension(&self) -> bool {
        self.is_over && self.unextended == Some(self.delivered)
    }

    pub fn note_exposure(&mut self, seconds: f64) {
        self.next_exposure = Some(seconds);
    }

    /// Yields each frame, then at most one error, and then `None`.
    pub fn poll_frame(
        &mut self,
        protocol: &Protocol,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame>>> {
        if self.is_over {
            return Poll::Ready(None);
        }
        if let Some(mut frame) = ready!(self.queue.frames.poll_recv(context)) {
            frame.length = self.plan.frames;
            self.delivered = frame.number;
            let exposure = self.next_exposure.take().unwrap_or(frame.exposure);
            self.due = deadline::after(deadline::seconds(exposure));
            return Poll::Ready(Some(Ok(frame)));
        }
        let result = ready!(Pin::new(&mut self.queue.result).poll(context));
        self.is_over = true;
        let outcome = match result {
            Ok(Ok(())) => self.check_length(),
            Ok(Err(error)) => Err(error),
            Err(_connection_ended) => Err(protocol.failure()),
        };
        Poll::Ready(outcome.err().map(Err))
    }

    fn check_length(&self) -> Result<()> {
        if self.is_aborted || (self.plan.frames..=self.longest).contains(&self.delivered) {
            return Ok(());
        }
        Err(Error::WrongLength { asked: self.plan.frames, actual: self.delivered.into() })
    }

    /// Drops the frames. If the acquisition is not over yet, returns what resolves when it is.
    pub fn into_ending(self) -> Option<oneshot::Receiver<Result<()>>> {
        (!self.is_over).then_some(self.queue.result)
    }
}
