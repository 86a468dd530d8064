//! What passes from an acquisition on the connection's task to its caller.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::{mpsc, oneshot};

use super::Frame;
use crate::Result;
use crate::client::protocol::Urgency;

/// Reading pauses once this many frames wait for the caller.
const USUAL_BACKLOG: usize = 2;
/// The same while the caller waits for a reply, which may be queued behind more frames.
const LONGEST_BACKLOG: usize = USUAL_BACKLOG + 64;

/// What the caller should know without waiting for the next frame.
#[derive(Debug, Default)]
pub struct Alerts {
    cooling_tripped: AtomicBool,
    link_fell_silent: AtomicBool,
}

impl Alerts {
    pub fn report_trip(&self) {
        self.cooling_tripped.store(true, Ordering::Relaxed);
    }

    /// Whether the cooling was stopped at any time during the acquisition.
    pub fn has_tripped(&self) -> bool {
        self.cooling_tripped.load(Ordering::Relaxed)
    }

    pub fn report_silence(&self) {
        self.link_fell_silent.store(true, Ordering::Relaxed);
    }

    /// Whether the link has fallen silent since the last call.
    pub fn take_silence(&self) -> bool {
        self.link_fell_silent.swap(false, Ordering::Relaxed)
    }
}

/// The caller's end.
#[derive(Debug)]
pub struct Consumer {
    pub frames: mpsc::Receiver<Frame>,
    /// It closes without a result if the connection ends.
    pub result: oneshot::Receiver<Result<()>>,
    pub alerts: Arc<Alerts>,
}

/// The acquisition's end.
#[derive(Debug)]
pub struct Producer {
    frames: mpsc::Sender<Frame>,
    result: oneshot::Sender<Result<()>>,
    alerts: Arc<Alerts>,
}

pub fn channel() -> (Producer, Consumer) {
    let (frame_sender, frames) = mpsc::channel(LONGEST_BACKLOG);
    let (result_sender, result) = oneshot::channel();
    let alerts = Arc::<Alerts>::default();
    let producer = Producer { frames: frame_sender, result: result_sender, alerts: alerts.clone() };
    (producer, Consumer { frames, result, alerts })
}

impl Producer {
    pub fn alerts(&self) -> &Alerts {
        &self.alerts
    }

    pub fn has_room(&self, urgency: Urgency) -> bool {
        self.frames.is_closed() || self.frames.capacity() >= free_slots_needed(urgency)
    }

    /// Cancel-safe.
    pub async fn wait_for_room(&self, urgency: Urgency) {
        self.frames.reserve_many(free_slots_needed(urgency)).await.ok();
    }

    pub fn send(&self, frame: Frame) {
        // No message is decoded without room, so this fails only if the caller has gone.
        self.frames.try_send(frame).ok();
    }

    pub fn finish(self, result: Result<()>) {
        // The caller may have gone.
        self.result.send(result).ok();
    }
}

fn free_slots_needed(urgency: Urgency) -> usize {
    let backlog = match urgency {
        Urgency::Normal => USUAL_BACKLOG,
        Urgency::ReplyAwaited => LONGEST_BACKLOG,
    };
    LONGEST_BACKLOG - backlog + 1
}
