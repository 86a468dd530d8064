//! What the camera says unasked.

use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::sync::broadcast;
use tokio_stream::wrappers::BroadcastStream;
use tokio_stream::wrappers::errors::BroadcastStreamRecvError;
use tokio_stream::{Stream, StreamExt};

use crate::wire::{Message, Received, Value};

/// How many events are kept for a listener that has fallen behind.
pub(super) const CAPACITY: usize = 64;

/// Something that answers no request and belongs to no acquisition.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Telemetry, or any other message.
    Message(Message),
    /// `tc_mode` has become 4: the camera stopped its cooling.
    CoolingTripped,
    /// A binary block that nobody asked for, under this name. Its data is not kept.
    StrayBlock(String),
    /// The listener fell behind, and this many of the oldest events were dropped.
    Missed(u64),
}

impl Event {
    pub(super) fn unasked(Received { message, .. }: Received) -> Self {
        let block = message.assignments().find(|(_, value)| matches!(value, Value::Block(_)));
        match block.map(|(name, _)| name.to_string()) {
            Some(name) => Self::StrayBlock(name),
            None => Self::Message(message),
        }
    }
}

/// A stream of [`Event`]s. It keeps the latest 64, and ends with the connection.
#[derive(Debug)]
pub struct Events(BroadcastStream<Event>);

impl Events {
    pub(super) fn new(receiver: broadcast::Receiver<Event>) -> Self {
        Self(BroadcastStream::new(receiver))
    }

    /// Waits for the next event. Cancel-safe.
    pub async fn next(&mut self) -> Option<Event> {
        StreamExt::next(self).await
    }
}

impl Stream for Events {
    type Item = Event;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Event>> {
        let missed = |BroadcastStreamRecvError::Lagged(count)| Event::Missed(count);
        Pin::new(&mut self.0).poll_next(cx).map(|item| item.map(|it| it.unwrap_or_else(missed)))
    }
}
