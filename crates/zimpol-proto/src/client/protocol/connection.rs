//! The task that owns the link. It passes each message to the caller who awaits it and to the
//! listener. What neither of them claims becomes an event.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::BytesMut;
use camcore::deadline;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::{broadcast, mpsc, watch};
use tokio::time::{Instant, sleep_until, timeout_at};

use super::requests::{Request, Requests};
use super::{Event, Known, Listener, Urgency};
use crate::wire::{Decoder, Message, Received};
use crate::{Error, Result};

pub(super) struct Connection<L> {
    decoder: Decoder,
    outgoing: BytesMut,
    requests: Requests,
    known: Known,
    /// Passes that on to the caller's side.
    known_sender: watch::Sender<Known>,
    listener: L,
    /// Since when the link has not been read, because the listener has no room.
    paused_since: Option<Instant>,
    events: broadcast::Sender<Event>,
    failure: Arc<OnceLock<Error>>,
    timeout: Duration,
}

impl<L: Listener> Connection<L> {
    pub fn new(
        listener: L,
        known_sender: watch::Sender<Known>,
        events: broadcast::Sender<Event>,
        failure: Arc<OnceLock<Error>>,
        timeout: Duration,
    ) -> Self {
        Self {
            decoder: Decoder::new(),
            outgoing: BytesMut::new(),
            requests: Requests::default(),
            known: Known::default(),
            known_sender,
            listener,
            paused_since: None,
            events,
            failure,
            timeout,
        }
    }

    pub async fn run(
        mut self,
        stream: impl AsyncRead + AsyncWrite,
        mut inbox: mpsc::UnboundedReceiver<Vec<Request>>,
    ) {
        let (mut reader, mut writer) = tokio::io::split(stream);
        if let Err(error) = self.serve(&mut reader, &mut writer, &mut inbox).await {
            self.failure.get_or_init(|| error);
        }
        // Callers learn of the failure only after this, so no command is left running behind them.
        self.listener.close();
        self.queue_listener_commands();
        let closing = async {
            writer.write_all(&self.outgoing).await?;
            writer.shutdown().await
        };
        timeout_at(deadline::after(self.timeout), closing).await.ok();
    }

    async fn serve(
        &mut self,
        reader: &mut (impl AsyncRead + Unpin),
        writer: &mut (impl AsyncWrite + Unpin),
        inbox: &mut mpsc::UnboundedReceiver<Vec<Request>>,
    ) -> Result<()> {
        let mut needs_flush = false;
        loop {
            self.dispatch_messages()?;
            self.queue_listener_commands();
            self.requests.release(&mut self.outgoing);
            needs_flush |= !self.outgoing.is_empty();

            let is_reading = self.paused_since.is_none();
            let room_for = (!is_reading).then(|| self.urgency());
            let is_inside_block = self.decoder.is_inside_block();
            let due = self.listener.deadline(is_inside_block).filter(|_| is_reading);
            let mut room = self.decoder.room();
            tokio::select! {
                // The timer is last, so that what has arrived is read before a deadline is missed.
                biased;
                written = send(writer, &mut self.outgoing), if needs_flush => {
                    needs_flush = false;
                    // A failed write ends nothing, since messages may still wait to be read.
                    if written.is_err() {
                        self.outgoing.clear();
                    }
                }
                () = self.listener.wait(&self.known, room_for) => {}
                requests = inbox.recv() => match requests {
                    Some(requests) => self.requests.add(requests),
                    None => return Ok(()),
                },
                read = reader.read_buf(&mut room), if is_reading => match read {
                    Ok(0) => return Err(Error::LinkLost("the camera closed the connection".into())),
                    Ok(_) => self.handle_bytes()?,
                    Err(error) => return Err(Error::LinkLost(error.to_string())),
                },
                () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {
                    self.listener.check_deadline(is_inside_block);
                }
            }
        }
    }

    fn urgency(&self) -> Urgency {
        if self.requests.is_reply_awaited() { Urgency::ReplyAwaited } else { Urgency::Normal }
    }

    fn queue_listener_commands(&mut self) {
        for action in self.listener.take_commands() {
            tracing::debug!("host: {}", action.reference());
            self.outgoing.extend(format!("{}\n", action.reference()).bytes());
        }
    }

    fn handle_bytes(&mut self) -> Result<()> {
        self.listener.note_bytes();
        self.dispatch_messages()?;
        if self.decoder.is_inside_block() {
            self.listener.note_block_bytes();
        } else if self.paused_since.is_none() {
            // Endless telemetry would starve the timer, so the deadline is checked here too.
            self.listener.check_deadline(false);
        }
        Ok(())
    }

    /// Dispatches the whole messages that have arrived, as far as the listener has room for them.
    fn dispatch_messages(&mut self) -> Result<()> {
        loop {
            if !self.listener.has_room(self.urgency()) {
                self.paused_since.get_or_insert_with(Instant::now);
                return Ok(());
            }
            if let Some(since) = self.paused_since.take() {
                self.listener.note_pause(since.elapsed());
            }
            let Some(received) = self.decoder.next_received().map_err(Error::Corrupt)? else {
                return Ok(());
            };
            if received.message == Message::End {
                return Err(Error::LinkLost("the camera ended the connection".into()));
            }
            self.dispatch(received);
        }
    }

    fn dispatch(&mut self, received: Received) {
        tracing::debug!("camera: {}", received.text.escape_debug());
        let before = self.known;
        self.known.update(&received.message);
        if self.known != before {
            self.known_sender.send_replace(self.known);
        }
        if self.known.is_cooling_tripped() && !before.is_cooling_tripped() {
            self.publish(Event::CoolingTripped);
        }
        let is_answer = self.requests.deliver(&received);
        let is_followed = self.listener.observe(&received, &self.known);
        if !is_answer && !is_followed {
            self.publish(Event::unasked(received));
        }
    }

    fn publish(&self, event: Event) {
        // There may be no subscriber.
        self.events.send(event).ok();
    }
}

/// Cancel-safe: `outgoing` keeps what was not written.
async fn send(
    writer: &mut (impl AsyncWrite + Unpin),
    outgoing: &mut BytesMut,
) -> std::io::Result<()> {
    writer.write_all_buf(outgoing).await?;
    writer.flush().await
}
