//! The task that owns the link. It sorts what arrives into answers, frames and events.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::BytesMut;
use camcore::deadline;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::{broadcast, mpsc};
use tokio::time::{Instant, sleep_until, timeout_at};

use super::acquisition::{Acquisition, Step};
use super::known::Known;
use super::requests::{Request, Requests};
use super::{Event, Frame};
use crate::params::Action;
use crate::wire::{Decoder, Message, Received};
use crate::{Error, Result};

/// What a client asks of its connection.
#[derive(Debug)]
pub(super) enum Instruction {
    Ask(Vec<Request>),
    Acquire(Box<Acquisition>),
    /// The running series may have up to this many frames.
    Extend(u32),
    Abort,
}

/// A frame that its consumer has no room for yet. Nothing is read meanwhile, so that TCP holds
/// the camera back and memory stays bounded.
struct Held {
    frame: Frame,
    consumer: mpsc::Sender<Frame>,
    since: Instant,
}

pub(super) struct Connection {
    decoder: Decoder,
    outgoing: BytesMut,
    requests: Requests,
    known: Known,
    acquisition: Option<Acquisition>,
    held: Option<Held>,
    events: broadcast::Sender<Event>,
    failure: Arc<OnceLock<Error>>,
    timeout: Duration,
}

impl Connection {
    pub fn new(
        events: broadcast::Sender<Event>,
        failure: Arc<OnceLock<Error>>,
        timeout: Duration,
    ) -> Self {
        Self {
            decoder: Decoder::new(),
            outgoing: BytesMut::new(),
            requests: Requests::default(),
            known: Known::default(),
            acquisition: None,
            held: None,
            events,
            failure,
            timeout,
        }
    }

    pub async fn run(
        mut self,
        stream: impl AsyncRead + AsyncWrite,
        mut instructions: mpsc::UnboundedReceiver<Instruction>,
    ) {
        let (mut reader, mut writer) = tokio::io::split(stream);
        if let Err(error) = self.serve(&mut reader, &mut writer, &mut instructions).await {
            self.failure.get_or_init(|| error);
        }
        // Leave no acquisition running behind. Callers hear of the failure only after this.
        self.abort();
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
        instructions: &mut mpsc::UnboundedReceiver<Instruction>,
    ) -> Result<()> {
        let mut needs_flush = false;
        loop {
            self.sort_messages()?;
            self.requests.release(&mut self.outgoing);
            let in_block = self.decoder.is_inside_block();
            let is_reading = self.held.is_none();
            let watched = self.acquisition.as_ref().filter(|_| is_reading);
            let overdue = watched.map(|acquisition| acquisition.deadline(in_block));
            let mut room = self.decoder.room();
            needs_flush |= !self.outgoing.is_empty();
            tokio::select! {
                biased;
                // A failed write ends nothing: frames may still wait to be read.
                written = send(writer, &mut self.outgoing), if needs_flush => {
                    needs_flush = false;
                    if written.is_err() {
                        self.outgoing.clear();
                    }
                }
                instruction = instructions.recv() => match instruction {
                    Some(instruction) => self.handle(instruction),
                    None => return Ok(()),
                },
                waited = hand_over(&mut self.held), if !is_reading => {
                    self.acquisition.iter_mut().for_each(|running| running.postpone(waited));
                }
                read = reader.read_buf(&mut room), if is_reading => match read {
                    Ok(0) => return Err(Error::LinkLost("the camera closed the connection".into())),
                    Ok(_) => self.note_bytes()?,
                    Err(error) => return Err(Error::LinkLost(error.to_string())),
                },
                () = sleep_until(overdue.unwrap_or_else(Instant::now)), if overdue.is_some() => {
                    self.expire_if_overdue(overdue);
                }
            }
        }
    }

    fn handle(&mut self, instruction: Instruction) {
        match instruction {
            Instruction::Ask(requests) => self.requests.add(requests),
            Instruction::Acquire(mut acquisition) => {
                self.send_action(acquisition.start(&self.known));
                self.acquisition = Some(*acquisition);
            }
            Instruction::Extend(frames) => {
                self.acquisition.iter_mut().for_each(|it| it.extend(frames))
            }
            Instruction::Abort => self.abort(),
        }
    }

    fn send_action(&mut self, action: Action) {
        tracing::debug!("host: {}", action.reference());
        self.outgoing.extend(format!("{}\n", action.reference()).bytes());
    }

    fn abort(&mut self) {
        if self.acquisition.as_mut().is_some_and(Acquisition::begin_stopping) {
            self.send_action(Action::Abort);
        }
    }

    /// Checks the deadline here too, because endless telemetry would starve its timer.
    fn note_bytes(&mut self) -> Result<()> {
        self.acquisition.iter_mut().for_each(Acquisition::note_bytes);
        self.sort_messages()?;
        let Some(acquisition) = &mut self.acquisition else { return Ok(()) };
        if self.decoder.is_inside_block() {
            acquisition.note_block_bytes();
        } else if self.held.is_none() {
            self.expire_if_overdue(None);
        }
        Ok(())
    }

    /// `due` is the deadline, where that is not the one for the time between two blocks.
    fn expire_if_overdue(&mut self, due: Option<Instant>) {
        let Some(acquisition) = &mut self.acquisition else { return };
        if !acquisition.is_overdue(due.unwrap_or(acquisition.deadline(false))) {
            return;
        }
        let result = acquisition.result_when_overdue();
        self.abort();
        self.finish(result);
    }

    fn finish(&mut self, result: Result<()>) {
        if let Some(acquisition) = self.acquisition.take() {
            acquisition.finish(result, &mut self.known);
        }
    }

    fn sort_messages(&mut self) -> Result<()> {
        while self.held.is_none() {
            let Some(received) = self.decoder.next_received().map_err(Error::Corrupt)? else {
                break;
            };
            if received.message == Message::End {
                return Err(Error::LinkLost("the camera ended the connection".into()));
            }
            self.sort(received);
        }
        Ok(())
    }

    fn sort(&mut self, received: Received) {
        tracing::debug!("camera: {}", received.text.escape_debug());
        if self.known.learn(&received.message) {
            self.announce(Event::CoolingTripped);
        }
        let answered = self.requests.deliver(&received);
        let step = match &mut self.acquisition {
            Some(acquisition) => acquisition.observe(&received, &self.known),
            None => Step::Unrelated,
        };
        match step {
            Step::Unrelated if !answered => self.announce(Event::unasked(received)),
            Step::Unrelated | Step::Noted => {}
            Step::Frame { frame, consumer, is_surplus } => {
                self.held = Some(Held { frame: *frame, consumer, since: Instant::now() });
                if is_surplus {
                    self.abort();
                }
                self.expire_if_overdue(None);
            }
            Step::End(result) => self.finish(result),
        }
    }

    fn announce(&self, event: Event) {
        // Nobody has to listen.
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

/// Passes the held frame on, and returns how long it was held. Cancel-safe.
async fn hand_over(held: &mut Option<Held>) -> Duration {
    let Some(consumer) = held.as_ref().map(|held| held.consumer.clone()) else {
        return Duration::ZERO;
    };
    let permit = consumer.reserve().await;
    held.take().map_or(Duration::ZERO, |Held { frame, since, .. }| {
        // A dropped series wants no more frames.
        if let Ok(permit) = permit {
            permit.send(frame);
        }
        since.elapsed()
    })
}
