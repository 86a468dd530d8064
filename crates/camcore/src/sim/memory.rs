//! A serial line in memory.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use tokio::io::DuplexStream;

use crate::link::{Link, Stream, Transport};

/// The camera's stream, the host's rate as it changes, and the host's link.
pub(super) fn pair(baud: u32) -> (DuplexStream, Arc<AtomicU32>, Link) {
    let (near, far) = tokio::io::duplex(64 * 1024);
    let host_baud = Arc::new(AtomicU32::new(baud));
    let link = Link::new(HostEnd { stream: near, baud: host_baud.clone() });
    (far, host_baud, link)
}

struct HostEnd {
    stream: DuplexStream,
    baud: Arc<AtomicU32>,
}

impl Transport for HostEnd {
    fn stream(&mut self) -> &mut dyn Stream {
        &mut self.stream
    }

    fn baud(&self) -> Option<u32> {
        Some(self.baud.load(Ordering::Relaxed))
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.baud.store(baud, Ordering::Relaxed);
        Ok(())
    }
}
