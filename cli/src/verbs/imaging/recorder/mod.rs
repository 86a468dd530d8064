//! Saves frames on a thread of its own, while the next one arrives.

mod report;
mod writer;

use std::sync::Arc;
use std::thread::JoinHandle;

use camcore::imaging::Frame;
use camfile::Statistics;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use self::report::Reporter;
pub use self::writer::Outcome;
use self::writer::Writer;
use super::ImagingCamera;
use super::files::{Destination, FileArgs};
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::context::camera_record::CameraRecord;

/// Frames that may wait for the disk. Beyond that, the camera waits.
const QUEUE: usize = 4;
/// The bytes of those and of the one being written. A larger frame has the recorder to itself.
const ROOM: usize = 64 << 20;

/// A frame, and its share of the room.
type Queued = (Frame, Option<Statistics>, OwnedSemaphorePermit);

/// Dropping it also saves the frames that it was given.
pub struct Recorder {
    queue: Option<mpsc::Sender<Queued>>,
    room: Arc<Semaphore>,
    keeps_own_files: bool,
    thread: Option<JoinHandle<Outcome>>,
    wants_statistics: bool,
    last_statistics: Option<Statistics>,
}

impl Recorder {
    pub fn start<C: ImagingCamera>(
        destination: Destination,
        args: &FileArgs<C>,
        record: &CameraRecord<C::Client>,
        context: &Context,
    ) -> Result<Self> {
        let cannot_start = |error| Failure::new(Exit::Output, format!("cannot start: {error}"));
        let console = context.console.clone();
        let hook = args.exec.clone().map(|hook| context.hooks.start(hook, console.clone()));
        let reporter = Reporter { console, hook: hook.transpose().map_err(cannot_start)? };
        // A sum has figures of its own.
        let wants_statistics = reporter.wants_statistics() && destination.summer.is_none();
        let writer = Writer {
            destination,
            add_own_file: args.wants_own_format().then_some(C::add_own_file),
            is_simulated: context.options.sim,
            note_saved: Box::new(record.note_saved()),
            reporter,
            recent_starts: Vec::new(),
            outcome: Outcome::new(),
        };
        let (queue, frames) = mpsc::channel(QUEUE);
        let thread = std::thread::Builder::new().name("recorder".into());
        let thread = thread.spawn(move || writer.write_all(frames)).map_err(cannot_start)?;
        Ok(Self {
            queue: Some(queue),
            room: Arc::new(Semaphore::new(ROOM)),
            keeps_own_files: args.wants_own_format(),
            thread: Some(thread),
            wants_statistics,
            last_statistics: None,
        })
    }

    /// Queues a frame, waiting while the queue is full.
    pub async fn save(&mut self, mut frame: Frame) {
        // They are made on this thread, because the other is the busier one.
        let statistics = match self.last_statistics {
            Some(last) => last.of_next(&frame),
            None => self.wants_statistics.then(|| Statistics::of(&frame)).flatten(),
        };
        self.last_statistics = statistics;
        // The camera's own file may be a second copy of the pixels.
        frame.raw.take_if(|_| frame.image.is_some() && !self.keeps_own_files);
        let size = match (&frame.image, &frame.raw) {
            (Some(image), _) => image.bytes().len(),
            (None, raw) => raw.iter().flat_map(|raw| &raw.pieces).map(|piece| piece.len()).sum(),
        };
        if let Some(queue) = &self.queue
            && let Ok(share) = self.room.clone().acquire_many_owned(size.min(ROOM) as u32).await
        {
            // If writing has failed, `failed` and `finish` say so.
            queue.send((frame, statistics, share)).await.ok();
        }
    }

    /// Waits until writing has failed, after which the camera should be stopped.
    pub async fn failed(&self) {
        if let Some(queue) = &self.queue {
            queue.closed().await;
        }
    }

    /// Blocks until all is on the disk.
    pub fn finish(&mut self) -> Outcome {
        self.queue = None;
        match self.thread.take().map(JoinHandle::join) {
            Some(Ok(outcome)) => outcome,
            Some(Err(panic)) => std::panic::resume_unwind(panic),
            None => Outcome::new(),
        }
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        // The run is failing already, for another reason.
        self.finish();
    }
}
