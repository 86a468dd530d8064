//! The engine's half on the connection's task. It outlives each acquisition, so that it sees what
//! the camera sends between two of them.

use std::future::pending;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::Instant;

use super::acquisition::{Acquisition, DeferredAbort, Start};
use super::report::reports;
use super::verdict::History;
use crate::client::protocol::{Known, Listener, Urgency};
use crate::params::Action;
use crate::wire::Received;

/// What the engine asks of its receiver.
#[derive(Debug)]
pub enum Order {
    Start(Box<Start>),
    /// The running series may have up to this many frames.
    AllowFrames(u32),
    /// This exposure is about to be sent, so an answer with fewer digits stands for it.
    SentExposure(f64),
    Abort,
    AbortAfterFrame(DeferredAbort),
}

#[derive(Debug)]
pub struct Receiver {
    orders: mpsc::UnboundedReceiver<Order>,
    history: History,
    acquisition: Option<Acquisition>,
    unsent: Vec<Action>,
}

impl Receiver {
    pub fn new(orders: mpsc::UnboundedReceiver<Order>) -> Self {
        Self { orders, history: History::default(), acquisition: None, unsent: Vec::new() }
    }

    fn carry_out(&mut self, order: Order, known: &Known) {
        match (order, &mut self.acquisition) {
            (Order::Start(start), _) => {
                self.unsent.push(start.plan.action);
                self.acquisition = Some(Acquisition::new(*start, &self.history, known));
            }
            (Order::AllowFrames(frames), Some(acquisition)) => acquisition.allow_frames(frames),
            (Order::SentExposure(seconds), Some(acquisition)) => {
                acquisition.note_sent_exposure(seconds)
            }
            (Order::Abort, Some(acquisition)) => acquisition.abort(),
            (Order::AbortAfterFrame(abort), Some(acquisition)) => acquisition.defer_abort(abort),
            // The acquisition has ended while the order was on its way.
            (_, None) => {}
        }
    }

    fn queue_abort(&mut self) {
        if self.acquisition.as_mut().is_some_and(Acquisition::take_unsent_abort) {
            self.unsent.push(Action::Abort);
        }
    }

    fn finish_if_over(&mut self) {
        self.queue_abort();
        if let Some(acquisition) = self.acquisition.take_if(|acquisition| acquisition.is_over()) {
            acquisition.finish(&mut self.history);
        }
    }
}

impl Listener for Receiver {
    async fn wait(&mut self, known: &Known, room_for: Option<Urgency>) {
        let room = async {
            match (&self.acquisition, room_for) {
                (Some(acquisition), Some(urgency)) => {
                    acquisition.queue().wait_for_room(urgency).await
                }
                _ => pending().await,
            }
        };
        tokio::select! {
            biased;
            Some(order) = self.orders.recv() => self.carry_out(order, known),
            () = room => {}
        }
    }

    fn take_commands(&mut self) -> Vec<Action> {
        self.queue_abort();
        std::mem::take(&mut self.unsent)
    }

    fn has_room(&self, urgency: Urgency) -> bool {
        self.acquisition.as_ref().is_none_or(|acquisition| acquisition.queue().has_room(urgency))
    }

    fn note_pause(&mut self, length: Duration) {
        if let Some(acquisition) = &mut self.acquisition {
            acquisition.note_pause(length);
        }
    }

    fn note_bytes(&mut self) {
        if let Some(acquisition) = &mut self.acquisition {
            acquisition.note_bytes();
        }
    }

    fn note_block_bytes(&mut self) {
        if let Some(acquisition) = &mut self.acquisition {
            acquisition.note_block_bytes();
        }
    }

    fn observe(&mut self, received: &Received, known: &Known) -> bool {
        for report in reports(&received.message) {
            self.history.note(&report);
        }
        let Some(acquisition) = &mut self.acquisition else { return false };
        let is_claimed = acquisition.observe(received, known);
        self.finish_if_over();
        is_claimed
    }

    fn deadline(&self, is_inside_block: bool) -> Option<Instant> {
        self.acquisition.as_ref().map(|acquisition| acquisition.deadline(is_inside_block))
    }

    fn check_deadline(&mut self, is_inside_block: bool) {
        if let Some(acquisition) = &mut self.acquisition {
            acquisition.check_deadline(is_inside_block);
        }
        self.finish_if_over();
    }

    fn close(&mut self) {
        if let Some(acquisition) = &mut self.acquisition {
            acquisition.abort();
        }
    }
}
