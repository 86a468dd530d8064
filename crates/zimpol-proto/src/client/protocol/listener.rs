//! How the connection hands messages on.

use std::time::Duration;

use tokio::time::Instant;

use super::Known;
use crate::params::Action;
use crate::wire::Received;

/// How badly the connection needs to read on.
#[derive(Debug, Clone, Copy)]
pub enum Urgency {
    Normal,
    /// A caller waits for a reply, which may be queued behind the listener's messages.
    ReplyAwaited,
}

/// Follows a long-running command on the connection's task, so that its messages are timed as they
/// arrive, whatever the caller is doing.
pub trait Listener: Send + 'static {
    /// Waits for an order from its owner, and carries it out. With `room_for`, it also returns as
    /// soon as it [has that room](Self::has_room). Cancel-safe.
    fn wait(&mut self, known: &Known, room_for: Option<Urgency>)
    -> impl Future<Output = ()> + Send;

    /// The commands that it wants sent.
    fn take_commands(&mut self) -> Vec<Action>;

    /// Whether it can take another message. While it cannot, the link is not read, so that TCP
    /// holds the camera back and memory stays bounded.
    fn has_room(&self, urgency: Urgency) -> bool;

    /// Reading goes on, after it had no room for this long.
    fn note_pause(&mut self, length: Duration);

    /// Bytes have arrived, and have not been decoded yet.
    fn note_bytes(&mut self);

    /// Those bytes ended inside a binary block.
    fn note_block_bytes(&mut self);

    /// Takes a message, and returns whether it belongs to the command that is being followed.
    fn observe(&mut self, received: &Received, known: &Known) -> bool;

    /// When [`check_deadline`](Self::check_deadline) is due.
    fn deadline(&self, is_inside_block: bool) -> Option<Instant>;

    /// Acts on its deadline, if that has passed.
    fn check_deadline(&mut self, is_inside_block: bool);

    /// The connection is ending. Its commands are taken once more.
    fn close(&mut self);
}
