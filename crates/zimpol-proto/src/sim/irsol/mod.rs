//! IRSOL's server, as it was seen to behave.
//!
//! Each connection answers its requests one after another, and has acquisitions of its own.

mod acquisition;
mod requests;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::sync::{Semaphore, broadcast, mpsc};
use tokio::time::sleep;

use self::requests::Connection;
use super::Shared;
use crate::wire::MAX_TEXT;

/// The real one takes up to a second to notice a connection.
const ACCEPT_DELAY: Duration = Duration::from_millis(100);
/// The messages that may wait for a client. A frame that finds no room is dropped.
const BACKLOG: usize = 16;

/// What all connections share, besides the camera.
#[derive(Debug)]
pub(super) struct Common {
    /// Its one permit is held during each exposure, and for each request about the exposure or the
    /// window.
    sensor: Semaphore,
    /// The lines that go to every client.
    changes: broadcast::Sender<String>,
}

impl Common {
    pub fn new() -> Self {
        Self { sensor: Semaphore::new(1), changes: broadcast::Sender::new(BACKLOG) }
    }
}

pub(super) async fn serve(shared: Arc<Shared>, stream: impl AsyncRead + AsyncWrite) {
    if !shared.config.no_delay {
        sleep(ACCEPT_DELAY).await;
    }
    let (reader, writer) = tokio::io::split(stream);
    let (output, outbox) = mpsc::channel(BACKLOG);
    let changes = shared.irsol.changes.subscribe();
    // However the connection ends, the server goes on.
    tokio::select! {
        _ = read_requests(reader, Connection::new(shared, output)) => {}
        _ = write_messages(writer, outbox, changes) => {}
    }
}

async fn read_requests(
    reader: impl AsyncRead + Unpin,
    mut connection: Connection,
) -> io::Result<()> {
    let mut reader = BufReader::new(reader);
    loop {
        let mut line = Vec::new();
        (&mut reader).take(MAX_TEXT as u64).read_until(b'\n', &mut line).await?;
        if line.last() != Some(&b'\n') {
            return Ok(());
        }
        connection.handle(String::from_utf8_lossy(&line).trim_end()).await;
    }
}

async fn write_messages(
    mut writer: impl AsyncWrite + Unpin,
    mut outbox: mpsc::Receiver<Vec<u8>>,
    mut changes: broadcast::Receiver<String>,
) -> io::Result<()> {
    loop {
        let message = tokio::select! {
            biased;
            Some(message) = outbox.recv() => message,
            Ok(change) = changes.recv() => change.into_bytes(),
            else => return Ok(()),
        };
        writer.write_all(&message).await?;
    }
}
