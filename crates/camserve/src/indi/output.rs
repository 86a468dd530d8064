//! Writes to the client at its pace, while the rest of the driver goes on.

use std::io;
use std::sync::{Arc, Weak};

use camcore::{FailureClass, imaging};
use tokio::io::{AsyncWrite, AsyncWriteExt};
use tokio::sync::mpsc;

use super::blob;
use super::config::Config;
use super::property::escape;
use crate::error::{Error, Result};
use crate::shot::Shot;

const QUEUE: usize = 4096;
/// No single message from a client is answered with more items than this.
const LONGEST_ANSWER: usize = 128;

#[derive(Debug)]
enum Item {
    Xml(String),
    /// A client that stalls keeps only the frame that it has begun.
    Frame(Weak<Shot>),
    /// Nothing is written. It keeps a frame that is ahead in the queue until that has been sent.
    Hold(Arc<Shot>),
}

/// The queue to the client. What is sent after the client has gone is dropped.
#[derive(Debug, Clone)]
pub(super) struct Outbox(mpsc::Sender<Item>);

impl Outbox {
    pub fn send(&self, xml: String) {
        self.0.try_send(Item::Xml(xml)).ok();
    }

    pub fn send_frame(&self, shot: &Arc<Shot>) {
        self.0.try_send(Item::Frame(Arc::downgrade(shot))).ok();
    }

    /// Lets a frame that is queued outlast its owner, unless the client has stopped reading.
    pub fn hold(&self, shot: Arc<Shot>) {
        if !self.is_behind() {
            self.0.try_send(Item::Hold(shot)).ok();
        }
    }

    /// Whether readings that will soon be out of date are better left out.
    pub fn is_behind(&self) -> bool {
        QUEUE - self.0.capacity() > LONGEST_ANSWER
    }

    /// Waits until there is room to answer another message.
    pub async fn room(&self) {
        self.0.reserve_many(LONGEST_ANSWER).await.ok();
    }

    pub async fn closed(&self) {
        self.0.closed().await;
    }
}

/// The outbox, and the work of emptying it. That ends once it is dropped, or the reader has left.
pub(super) fn start(
    mut output: impl AsyncWrite + Unpin,
    config: Config,
) -> (Outbox, impl Future<Output = Result<()>>) {
    let (sender, mut items) = mpsc::channel(QUEUE);
    let writing = async move {
        while let Some(item) = items.recv().await {
            match item {
                Item::Xml(xml) => output.write_all(xml.as_bytes()).await?,
                Item::Frame(shot) => {
                    if !write_frame(&mut output, shot, &config).await? {
                        let lost = "[ERROR] a frame was dropped, because it was not read in time";
                        output.write_all(message(&config.device, lost).as_bytes()).await?;
                    }
                }
                Item::Hold(shot) => drop(shot),
            }
            if items.is_empty() {
                output.flush().await?;
            }
        }
        io::Result::Ok(())
    };
    let written = async {
        use io::ErrorKind::{BrokenPipe, ConnectionReset};
        match writing.await {
            Err(error) if !matches!(error.kind(), BrokenPipe | ConnectionReset) => {
                let why = format!("cannot write to the client: {error}");
                Err(Error::Camera(imaging::Error::new(FailureClass::Output, why)))
            }
            _ => Ok(()),
        }
    };
    (Outbox(sender), written)
}

/// A line for the client's log.
pub(super) fn message(device: &str, text: &str) -> String {
    format!("<message device=\"{}\" message=\"{}\"/>\n", escape(device), escape(text))
}

/// Returns `false` if the frame has gone.
async fn write_frame(
    output: &mut (impl AsyncWrite + Unpin),
    shot: Weak<Shot>,
    config: &Config,
) -> io::Result<bool> {
    output.flush().await?;
    let (device, is_stdout) = (config.device.clone(), config.is_on_stdout);
    // Both the checksum and the shared copy read every pixel.
    let prepared = tokio::task::spawn_blocking(move || {
        let file = shot.upgrade()?.fits()?.clone();
        let is_shared = if is_stdout { blob::share_on_stdout(&device, &file) } else { Ok(false) };
        Some((file, is_shared))
    });
    let Some((file, is_shared)) = prepared.await? else { return Ok(false) };
    if !is_shared? {
        blob::write_base64(output, &config.device, &file).await?;
    }
    Ok(true)
}
