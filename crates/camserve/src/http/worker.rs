//! The single thread for all work that reads a whole frame.
//!
//! With a task for each request, clients could keep any number of frames alive, and the allocator
//! would keep a frame's worth of memory for each thread.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;

use tokio::sync::oneshot;

type Job = Box<dyn FnOnce() + Send>;

/// Its thread ends with its last clone.
#[derive(Debug, Clone)]
pub(super) struct Worker(mpsc::Sender<Job>);

impl Worker {
    pub fn start() -> io::Result<Self> {
        let (sender, jobs) = mpsc::channel::<Job>();
        std::thread::Builder::new().name("frames".into()).spawn(move || {
            for job in jobs {
                // Its caller learns of a panic, and the other jobs go on.
                catch_unwind(AssertUnwindSafe(job)).ok();
            }
        })?;
        Ok(Self(sender))
    }

    /// `work` is skipped if this is dropped before its turn. It may wait long, so it should hold a
    /// frame only weakly.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, &'static str> {
        let (sender, result) = oneshot::channel();
        let job = move || {
            if !sender.is_closed() {
                sender.send(work()).ok();
            }
        };
        self.0.send(Box::new(job)).ok();
        result.await.map_err(|_| "the server has failed in its work on the frame")
    }
}
