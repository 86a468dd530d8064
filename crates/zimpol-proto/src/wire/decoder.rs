//! Turns a stream of bytes, split anywhere, into messages.

use bytes::buf::Limit;
use bytes::{Buf, BufMut, Bytes, BytesMut};

use super::framing::{Boundary, Framer};
use super::{Message, SOH, WireError, parse};

/// How much to read ahead while the size of what comes is unknown. What is read ahead of a block
/// has to be copied into the block's own buffer.
const READ_AHEAD: usize = 8 * 1024;
/// More than the frames that a consumer with a short queue holds at once.
const MAX_SPARES: usize = 12;

/// A message with the text that it was read from.
#[derive(Debug, Clone)]
pub(crate) struct Received {
    pub message: Message,
    /// As sent, but with a note in place of a block.
    pub text: String,
}

/// Reads messages from bytes.
///
/// A binary block always ends its message, because the line end after it may never come. Empty
/// lines are skipped. After an error the stream cannot be trusted, and every call repeats it.
#[derive(Debug, Default)]
pub struct Decoder {
    buffer: BytesMut,
    framer: Framer,
    /// The length of the message whose block is arriving.
    awaited: Option<usize>,
    /// The ends of buffers that were handed out as blocks, to be reused once those are dropped.
    spares: Vec<BytesMut>,
    failure: Option<WireError>,
}

impl Decoder {
    /// A decoder at the start of a stream.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends bytes from the stream.
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// The next whole message, or `None` until more bytes have been pushed.
    pub fn next_message(&mut self) -> Result<Option<Message>, WireError> {
        Ok(self.next_received()?.map(|received| received.message))
    }

    /// Room to read into, so that pixels go from the socket to their final place.
    pub(crate) fn room(&mut self) -> Limit<&mut BytesMut> {
        let missing = self.awaited.unwrap_or(0).saturating_sub(self.buffer.len());
        let wanted = if missing > 0 { missing } else { READ_AHEAD };
        self.buffer.reserve(wanted);
        (&mut self.buffer).limit(wanted)
    }

    /// Whether the data of a block has begun to arrive and is not whole yet.
    pub(crate) fn is_inside_block(&self) -> bool {
        self.awaited.is_some()
    }

    pub(crate) fn next_received(&mut self) -> Result<Option<Received>, WireError> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        self.decode().inspect_err(|failure| self.failure = Some(failure.clone()))
    }

    fn decode(&mut self) -> Result<Option<Received>, WireError> {
        loop {
            if let Some(length) = self.awaited {
                return self.take_block(length);
            }
            let Some(boundary) = self.framer.find(&self.buffer)? else { return Ok(None) };
            self.framer = Framer::default();
            match boundary {
                Boundary::Block(length) => self.await_block(length),
                Boundary::End(length) => {
                    self.buffer.advance(length + 1);
                    return Ok(Some(Received { message: Message::End, text: "<EOT>".into() }));
                }
                Boundary::Line(length) => {
                    let line = Bytes::copy_from_slice(self.buffer[..length].trim_ascii());
                    self.buffer.advance(length + 1);
                    if !line.is_empty() {
                        let text = camcore::text::decode(&line);
                        return Ok(Some(Received { message: parse::message(&line)?, text }));
                    }
                }
            }
        }
    }

    /// Moves to a buffer that holds the whole message, a used one if there is one: fresh memory
    /// costs a page fault for each 4 KiB.
    fn await_block(&mut self, length: usize) {
        self.awaited = Some(length);
        if self.buffer.len() < length {
            let free = self.spares.iter_mut().position(|spare| spare.try_reclaim(length));
            let mut whole = match free {
                Some(index) => self.spares.swap_remove(index),
                // The slack lets it serve again for a frame with longer attributes.
                None => BytesMut::with_capacity(length + READ_AHEAD),
            };
            whole.extend_from_slice(&self.buffer);
            self.buffer = whole;
        }
    }

    fn take_block(&mut self, length: usize) -> Result<Option<Received>, WireError> {
        if self.buffer.len() < length {
            return Ok(None);
        }
        self.awaited = None;
        let bytes = self.buffer.split_to(length).freeze();
        if self.buffer.is_empty() {
            if self.spares.len() == MAX_SPARES {
                self.spares.remove(0);
            }
            self.spares.push(std::mem::take(&mut self.buffer));
        }
        let message = parse::message_with_block(&bytes)?;
        let lead = bytes.split(|&byte| byte == SOH).next().unwrap_or_default();
        let text = format!("{}<binary data>", camcore::text::decode(lead.trim_ascii_start()));
        Ok(Some(Received { message, text }))
    }
}
