//! Saves frames on a thread of its own, while the next one arrives.

use std::path::Path;
use std::thread::JoinHandle;

use tokio::sync::mpsc;

use super::fits::FitsWriter;
use super::folder::Folder;
use super::names::Names;
use super::writer::Writer;
use super::{ImageArgs, Keyword, Shot, UserCard, user_cards};
use crate::base::failure::{Failure, Result};
use crate::base::signals::Stop;
use crate::context::Context;
use crate::verbs::camera::Camera;

/// Frames that may wait for the disk. Beyond that, the camera waits.
const QUEUE: usize = 4;

/// Dropping it also saves the frames that it was given.
pub struct Recorder {
    queue: Option<mpsc::Sender<Shot>>,
    /// Returns the number of frames saved.
    thread: Option<JoinHandle<(u32, Result<()>)>>,
    stop: Stop,
    taken: u32,
    length: u32,
}

impl Recorder {
    /// Checks the options and the folder for a run of `length` frames. Call it before the camera
    /// starts. `keywords` are those of the camera's own that `--header` may not replace.
    pub fn open<C: Camera>(
        args: &ImageArgs<C>,
        keywords: &'static [Keyword],
        length: u32,
        context: &Context,
    ) -> Result<Self> {
        let profile = context.profile(C::KIND)?;
        let cards = UserCard::overlay(&profile.headers, &args.headers);
        let cards: Vec<_> = cards.into_iter().map(|card| card.0).collect();
        user_cards::check(&cards, keywords)
            .map_err(|why| Failure::usage(format!("header: {why}")))?;
        let path = args.out.as_deref().or(profile.out.as_deref()).unwrap_or(Path::new("."));
        let hook = args.exec.clone().map(|hook| context.hooks.start(hook, context.console.clone()));
        let writer = Writer {
            folder: Folder::open(path).map_err(|error| Failure::cannot_write(path, error))?,
            names: Names::new(args.name.clone(), C::KIND, length),
            format: args.format,
            own_extension: C::OWN_FORMAT.unwrap_or("bin"),
            wants_preview: args.preview,
            is_simulated: context.options.sim,
            user_cards: cards,
            hook: hook.transpose().map_err(|error| Failure::cannot_write(path, error))?,
            camera_keywords: keywords,
            console: context.console.clone(),
            fits: FitsWriter::default(),
            saved: 0,
        };
        let (queue, shots) = mpsc::channel(QUEUE);
        let thread = std::thread::Builder::new()
            .name("recorder".into())
            .spawn(move || write_all(writer, shots))
            .map_err(|error| Failure::cannot_write(path, error))?;
        Ok(Self {
            queue: Some(queue),
            thread: Some(thread),
            stop: context.stop.clone(),
            taken: 0,
            length,
        })
    }

    /// Queues a frame, waiting while the queue is full.
    pub async fn save(&mut self, shot: Shot) {
        self.taken += 1;
        if let Some(queue) = &self.queue {
            // If writing has failed, `failed` and `finish` say so.
            queue.send(shot).await.ok();
        }
    }

    /// The number of frames given to [`save`](Self::save).
    pub fn taken(&self) -> u32 {
        self.taken
    }

    /// Waits until writing has failed, after which the camera should be stopped.
    pub async fn failed(&self) {
        if let Some(queue) = &self.queue {
            queue.closed().await;
        }
    }

    /// Waits until all is on the disk. To any failure it adds how many frames were saved.
    pub async fn finish(mut self, acquired: Result<()>) -> Result<()> {
        // Lets the camera's task send what it has queued, before this thread blocks.
        tokio::task::yield_now().await;
        let (saved, written) = self.join();
        let stopped = self.stop.failure().map_or(Ok(()), Err);
        let count = format!("{saved} of {} frames saved", self.length);
        written.and(acquired).and(stopped).map_err(|failure| failure.note(count))
    }

    fn join(&mut self) -> (u32, Result<()>) {
        self.queue = None;
        match self.thread.take().map(JoinHandle::join) {
            Some(Ok(outcome)) => outcome,
            Some(Err(panic)) => std::panic::resume_unwind(panic),
            None => (0, Ok(())),
        }
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        // The run is failing already, for another reason.
        self.join().1.ok();
    }
}

fn write_all(mut writer: Writer, mut shots: mpsc::Receiver<Shot>) -> (u32, Result<()>) {
    let written =
        std::iter::from_fn(|| shots.blocking_recv()).try_for_each(|shot| writer.write(shot));
    drop(shots);
    let result = written.and(writer.folder.sync());
    (writer.saved, result.map_err(|error| Failure::cannot_write(writer.folder.path(), error)))
}
