//! Saves frames on a thread of its own, while the next one arrives, and reports each file.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::SystemTime;

use camcore::imaging::{Frame, keywords};
use camfile::{Statistics, UserCard};
use serde_json::json;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use super::ImagingCamera;
use super::files::{Destination, FileArgs};
use crate::base::console::Console;
use crate::base::failure::{Exit, Failure, Result};
use crate::context::camera_record::CameraRecord;
use crate::context::{Context, hooks};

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

/// How far the saving has come.
pub struct Outcome {
    pub saved: u32,
    /// When the last frame that was saved began.
    pub last_started: Option<SystemTime>,
    pub result: Result<()>,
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
        let writer = Writer {
            destination,
            add_own_file: args.wants_own_format().then_some(C::add_own_file),
            is_simulated: context.options.sim,
            hook: hook.transpose().map_err(cannot_start)?,
            note_saved: Box::new(record.note_saved()),
            console,
        };
        let (queue, frames) = mpsc::channel(QUEUE);
        let thread = std::thread::Builder::new().name("recorder".into());
        let thread = thread.spawn(move || writer.write_all(frames)).map_err(cannot_start)?;
        let wants_statistics = context.console.is_json() || context.console.shows_progress();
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
            None => Outcome { saved: 0, last_started: None, result: Ok(()) },
        }
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        // The run is failing already, for another reason.
        self.finish();
    }
}

struct Writer {
    destination: Destination,
    add_own_file: Option<fn(&mut Frame, &[UserCard])>,
    is_simulated: bool,
    hook: Option<hooks::Queue>,
    note_saved: Box<dyn Fn(SystemTime) + Send>,
    console: Console,
}

impl Writer {
    fn write_all(mut self, mut frames: mpsc::Receiver<Queued>) -> Outcome {
        let (mut last_started, mut written) = (None, Ok(()));
        while let Some((mut frame, statistics, _share)) = frames.blocking_recv() {
            frame.header.put_known(keywords::SIMULATE, self.is_simulated.then_some(true));
            self.add_own_file.inspect(|add| add(&mut frame, &self.destination.cards));
            let saved = self.destination.saver.save(&frame).and_then(|path| {
                last_started = frame.started;
                if let Some(started) = frame.started {
                    (self.note_saved)(started);
                }
                self.report(&path, &frame, statistics)
            });
            if self.destination.is_endless {
                let synced = saved.and_then(|()| self.destination.saver.sync());
                written = written.and(synced.inspect_err(|it| self.console.warn(it.to_string())));
            } else if saved.is_err() {
                written = saved;
                break;
            }
        }
        drop(frames);
        let saver = &self.destination.saver;
        Outcome {
            saved: saver.saved(),
            last_started,
            result: written.and(saver.sync()).map_err(Failure::from),
        }
    }

    /// Adds the preview, prints the frame's line, and passes it to `--exec`.
    fn report(
        &self,
        path: &Path,
        frame: &Frame,
        statistics: Option<Statistics>,
    ) -> camfile::Result<()> {
        let Destination { saver, wants_preview, .. } = &self.destination;
        let image = frame.image.as_ref().filter(|_| *wants_preview);
        let preview = image.map(|image| saver.save_preview(path, image)).transpose();
        if self.console.is_json() {
            let line = json!({
                "path": path.to_string_lossy(),
                "preview": preview.iter().flatten().next().map(|it| it.to_string_lossy()),
                "number": saver.saved(),
                "date_obs": frame.started.and_then(camfile::date_obs),
                "exposure": frame.seconds,
                "min": statistics.map(|it| it.min),
                "max": statistics.map(|it| it.max),
                "mean": statistics.map(|it| it.mean),
                "median": statistics.map(|it| it.median),
                "saturated": statistics.map(|it| it.saturated),
            });
            self.console.result([""], &line);
        } else {
            self.console.print(&[path.as_os_str().as_bytes(), b"\n"].concat());
        }
        if let Some(Statistics { min, max, mean, median, saturated, .. }) = statistics {
            self.console.remark(&format!(
                "  min {min}, max {max}, mean {mean:.1}, median {median}, saturated {saturated}"
            ));
        }
        if let Some(hook) = &self.hook {
            hook.push(path.into());
        }
        preview.map(drop)
    }
}
