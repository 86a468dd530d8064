//! Writes to the client at its pace, while the rest of the driver goes on.

use std::io;
use std::sync::{Arc, Weak};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use camcore::{FailureClass, imaging};
use camfile::FitsFile;
use tokio::io::{AsyncWrite, AsyncWriteExt};
use tokio::sync::mpsc;

use super::property::escape;
use crate::error::{Error, Result};
use crate::shot::Shot;

const QUEUE: usize = 4096;
/// No single message from a client is answered with more items than this.
const LONGEST_ANSWER: usize = 128;
/// The bytes of a file that are encoded at a time: a multiple of 3, and few enough to stay in the cache.
const PIECE: usize = 3 << 16;

#[derive(Debug)]
enum Item {
    Xml(String),
    /// A client that stalls keeps only the frame that it has begun.
    Frame(Weak<Shot>),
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
    device: String,
) -> (Outbox, impl Future<Output = Result<()>>) {
    let (sender, mut items) = mpsc::channel(QUEUE);
    let writing = async move {
        while let Some(item) = items.recv().await {
            match item {
                Item::Xml(xml) => output.write_all(xml.as_bytes()).await?,
                Item::Frame(shot) => match shot.upgrade().and_then(|it| it.fits().cloned()) {
                    Some(file) => write_file(&mut output, &device, &file).await?,
                    None => {
                        let lost = "[ERROR] a frame was dropped, because it was not read in time";
                        output.write_all(message(&device, lost).as_bytes()).await?;
                    }
                },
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

/// The base64 is one line, and has no `enclen`. Clients built on libindi, such as Ekos, take line
/// breaks for data and append stray bytes to the file. Given `enclen`, they wait for those breaks.
async fn write_file(
    output: &mut (impl AsyncWrite + Unpin),
    device: &str,
    file: &FitsFile,
) -> io::Result<()> {
    let (device, size) = (escape(device), file.size());
    let head = format!(
        "<setBLOBVector device=\"{device}\" name=\"CCD1\" state=\"Ok\" timeout=\"60\">\n  \
         <oneBLOB name=\"CCD1\" size=\"{size}\" format=\".fits\">\n"
    );
    output.write_all(head.as_bytes()).await?;
    for offset in (0..size).step_by(PIECE) {
        output.write_all(STANDARD.encode(file.read(offset, PIECE)).as_bytes()).await?;
        // The camera's owner shares this task.
        tokio::task::yield_now().await;
    }
    output.write_all(b"\n  </oneBLOB>\n</setBLOBVector>\n").await
}
