//! Saves frames on a thread of its own, while the next one arrives.

mod report;
mod summing;
mod writer;

use std::sync::Arc;
use std::thread::JoinHandle;

use camcore::imaging::{Frame, keywords};
use camfile::{Statistics, UserCard};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

pub use self::report::FinishedFile;
use self::report::Reporter;
use self::summing::Summing;
pub use self::writer::Outcome;
use self::writer::{Item, Queued, Writer};
use super::ImagingCamera;
use super::files::{Destination, FileArgs};
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::context::camera_record::CameraRecord;

/// The bytes that may wait for the disk or be written. Beyond that, the camera waits. A larger frame
/// has the recorder to itself.
const ROOM: usize = 64 << 20;
/// Four frames may wait beside the one being written, however small they are.
const LEAST_FRAME_SHARE: usize = ROOM / 5;
/// One sum may wait beside the one being written.
const LEAST_SUM_SHARE: usize = ROOM / 2;

/// Dropping it also saves the frames that it was given.
pub struct Recorder {
    queue: Option<mpsc::UnboundedSender<Queued>>,
    room: Arc<Semaphore>,
    /// It is kept here while it waits for room, so that a dropped call does not lose it.
    waiting: Option<Item>,
    /// The files that have been saved, if they are handed back.
    files: Option<mpsc::UnboundedReceiver<FinishedFile>>,
    /// How many were queued and have not been handed back.
    files_due: usize,
    /// How each save of a server has gone.
    results: mpsc::UnboundedReceiver<Result<(), String>>,
    summing: Option<Summing>,
    keeps_own_files: bool,
    is_simulated: bool,
    thread: Option<JoinHandle<Outcome>>,
    wants_statistics: bool,
    last_statistics: Option<Statistics>,
}

impl Recorder {
    pub fn start<C: ImagingCamera>(
        mut destination: Destination,
        args: &FileArgs<C>,
        record: &CameraRecord<C::Client>,
        context: &Context,
    ) -> Result<Self> {
        let cannot_start = |error| Failure::new(Exit::Output, format!("cannot start: {error}"));
        let console = context.console.clone();
        let summing = destination.summer.take().map(|summer| Summing::new(summer, console.clone()));
        let hook = args.exec.clone().map(|hook| context.hooks.start(hook, console.clone()));
        let hook = hook.transpose().map_err(cannot_start)?;
        let (finished, files) = destination.hands_files_back.then(mpsc::unbounded_channel).unzip();
        let reporter = Reporter { console, hook, files: finished };
        let wants_statistics = reporter.wants_statistics();
        let (reported, results) = mpsc::unbounded_channel();
        let writer = Writer {
            destination,
            add_own_file: args.wants_own_format().then_some(C::add_own_file),
            note_saved: Box::new(record.note_saved()),
            reporter,
            results: reported,
            outcome: Outcome::new(),
        };
        let (queue, items) = mpsc::unbounded_channel();
        let thread = std::thread::Builder::new().name("recorder".into());
        let thread = thread.spawn(move || writer.write_all(items)).map_err(cannot_start)?;
        Ok(Self {
            queue: Some(queue),
            room: Arc::new(Semaphore::new(ROOM)),
            waiting: None,
            files,
            files_due: 0,
            results,
            summing,
            keeps_own_files: args.wants_own_format(),
            is_simulated: context.options.sim,
            thread: Some(thread),
            wants_statistics,
            last_statistics: None,
        })
    }

    /// Queues a frame or adds it to its sum, and waits while the queue is full.
    pub async fn save(&mut self, frame: Frame) {
        self.queue_waiting();
        self.waiting = self.prepare(frame);
        let Some(item) = &self.waiting else { return };
        let share = self.room.clone().acquire_many_owned(share_of(item) as u32).await.ok();
        if let Some(item) = self.waiting.take() {
            self.send(item, share);
        }
    }

    /// Sums and statistics are made on this thread, while the pixels are still in its cache.
    fn prepare(&mut self, mut frame: Frame) -> Option<Item> {
        frame.header.put_known(keywords::SIMULATE, self.is_simulated.then_some(true));
        // The camera's own file may be a second copy of the pixels.
        frame.raw.take_if(|_| frame.image.is_some() && !self.keeps_own_files);
        if let Some(summing) = &mut self.summing {
            return summing.add(frame);
        }
        self.last_statistics = match self.last_statistics {
            Some(last) => last.of_next(&frame),
            None => self.wants_statistics.then(|| Statistics::of(&frame)).flatten(),
        };
        Some(Item::Frame(frame, self.last_statistics))
    }

    /// Queues what a dropped call has left, without waiting for room.
    fn queue_waiting(&mut self) {
        if let Some(item) = self.waiting.take() {
            self.send(item, None);
        }
    }

    fn send(&mut self, item: Item, share: Option<OwnedSemaphorePermit>) {
        self.files_due = self.files_due.saturating_add(1);
        self.enqueue(Queued::Item(Box::new(item), share));
    }

    fn enqueue(&self, queued: Queued) {
        if let Some(queue) = &self.queue {
            // If writing has failed, `failed` and `finish` say so.
            queue.send(queued).ok();
        }
    }

    /// Gives the frames to come these cards, in place of those that it has.
    pub fn set_cards(&mut self, cards: &[UserCard]) {
        self.queue_waiting();
        self.enqueue(Queued::Cards(cards.into()));
    }

    /// How the next of a server's saves has gone, if it has ended.
    pub fn take_result(&mut self) -> Option<Result<(), String>> {
        self.results.try_recv().ok()
    }

    pub fn keeps_own_files(&self) -> bool {
        self.keeps_own_files
    }

    /// Waits for the files that were queued since the last call, and returns the last of them. `None`
    /// if there is none, or writing has failed.
    pub async fn last_file(&mut self) -> Option<FinishedFile> {
        let mut last = None;
        while self.files_due > 0 {
            last = Some(self.files.as_mut()?.recv().await?);
            self.files_due -= 1;
        }
        last
    }

    /// Waits until writing has failed, after which the camera should be stopped.
    pub async fn failed(&self) {
        if let Some(queue) = &self.queue {
            queue.closed().await;
        }
    }

    /// Blocks until all is on the disk.
    pub fn finish(&mut self) -> Outcome {
        self.queue_waiting();
        if let Some(rest) = self.summing.take().and_then(Summing::finish) {
            self.send(rest, None);
        }
        self.queue = None;
        self.files = None;
        match self.thread.take().map(JoinHandle::join) {
            Some(Ok(outcome)) => outcome,
            Some(Err(panic)) => std::panic::resume_unwind(panic),
            None => Outcome::new(),
        }
    }
}

/// How much of the room an item takes.
fn share_of(item: &Item) -> usize {
    match item {
        Item::Frame(frame, _) => {
            let bytes = match (&frame.image, &frame.raw) {
                (Some(image), _) => image.bytes().len(),
                (None, raw) => raw.iter().flat_map(|raw| &raw.pieces).map(|it| it.len()).sum(),
            };
            bytes.clamp(LEAST_FRAME_SHARE, ROOM)
        }
        Item::Sum(sum, _) => {
            sum.planes().map(size_of_val).sum::<usize>().clamp(LEAST_SUM_SHARE, ROOM)
        }
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        // The run is failing already, for another reason.
        self.finish();
    }
}
