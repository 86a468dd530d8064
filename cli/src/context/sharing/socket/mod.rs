//! The local socket at which a camera's holder is reached, and who may be at its other end.
//!
//! A holder takes a camera's `Name`, and listens under it. A guest finds it with `connect`.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "loopback.rs")]
mod system;

pub use self::system::{Listener, Name, Stream, close, connect};

pub enum Connected {
    Holder {
        stream: Stream,
        process: u32,
    },
    /// The holder has long stopped accepting connections.
    Congested,
}
