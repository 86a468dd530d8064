//! Every byte to and from a camera, as `tracing` events.

/// The target of the events. Each has one byte field, `sent` or `received`, or a message.
pub const TARGET: &str = "camcore::link";

/// Reports bytes that went to the camera. [`Link`](super::Link) does this by itself.
pub fn sent(bytes: &[u8]) {
    if !bytes.is_empty() {
        tracing::trace!(target: TARGET, sent = bytes);
    }
}

/// Reports bytes that came from the camera. [`Link`](super::Link) does this by itself.
pub fn received(bytes: &[u8]) {
    if !bytes.is_empty() {
        tracing::trace!(target: TARGET, received = bytes);
    }
}
