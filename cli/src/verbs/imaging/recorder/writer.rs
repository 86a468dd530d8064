//! The recorder's thread: from each frame or sum to its file.

use std::time::SystemTime;

use camcore::imaging::Frame;
use camfile::{Statistics, Sum, UserCard};
use tokio::sync::{OwnedSemaphorePermit, mpsc};

use super::report::{Reporter, Saved};
use crate::base::failure::{Failure, Result};
use crate::verbs::imaging::files::Destination;

/// What becomes one file.
pub enum Item {
    Frame(Frame, Option<Statistics>),
    /// With the starts of its last few frames, for the camera's record.
    Sum(Sum, Vec<SystemTime>),
}

/// What the recorder's thread is given.
pub enum Queued {
    /// With its share of the recorder's room.
    Item(Box<Item>, Option<OwnedSemaphorePermit>),
    /// For the files from here on.
    Cards(Vec<UserCard>),
}

/// How far the saving has come.
pub struct Outcome {
    /// The frames that are on the disk, by themselves or in a sum.
    pub frames: u32,
    pub files: u32,
    /// When the last frame that was saved began.
    pub last_started: Option<SystemTime>,
    pub result: Result<()>,
}

impl Outcome {
    pub(super) fn new() -> Self {
        Self { frames: 0, files: 0, last_started: None, result: Ok(()) }
    }
}

pub struct Writer {
    pub destination: Destination,
    pub add_own_file: Option<fn(&mut Frame, &[UserCard])>,
    pub note_saved: Box<dyn Fn(SystemTime) + Send>,
    pub reporter: Reporter,
    /// How each save of a server has gone, with the reason for a failure.
    pub results: mpsc::UnboundedSender<Result<(), String>>,
    pub outcome: Outcome,
}

impl Writer {
    pub fn write_all(mut self, mut queue: mpsc::UnboundedReceiver<Queued>) -> Outcome {
        let mut written = Ok(());
        while let Some(queued) = queue.blocking_recv() {
            let saved = match queued {
                Queued::Item(item, _share) => self.save(*item),
                Queued::Cards(cards) => match self.set_cards(cards) {
                    Ok(()) => continue,
                    refused => refused,
                },
            };
            if self.destination.is_endless {
                let synced = saved.and_then(|()| self.destination.saver.sync());
                let result = synced.as_ref().copied().map_err(ToString::to_string);
                if let Err(why) = &result {
                    self.reporter.console.warn(why);
                }
                self.results.send(result).ok();
                written = written.and(synced);
            } else if saved.is_err() {
                written = saved;
                break;
            }
        }
        drop(queue);
        let saver = &self.destination.saver;
        Outcome {
            files: saver.saved(),
            result: written.and(saver.sync()).map_err(Failure::from),
            ..self.outcome
        }
    }

    fn set_cards(&mut self, cards: Vec<UserCard>) -> camfile::Result<()> {
        self.destination.saver.set_cards(cards.clone())?;
        self.destination.cards = cards;
        Ok(())
    }

    fn save(&mut self, item: Item) -> camfile::Result<()> {
        match item {
            Item::Frame(frame, statistics) => self.save_frame(frame, statistics),
            Item::Sum(sum, starts) => self.save_sum(&sum, starts),
        }
    }

    fn save_frame(
        &mut self,
        mut frame: Frame,
        statistics: Option<Statistics>,
    ) -> camfile::Result<()> {
        if let Some(add_own_file) = self.add_own_file {
            add_own_file(&mut frame, &self.destination.cards);
        }
        let path = self.destination.saver.save(&frame)?;
        self.outcome.frames += 1;
        self.outcome.last_started = frame.started;
        if let Some(started) = frame.started {
            (self.note_saved)(started);
        }
        self.reporter.report(&self.destination, &path, Saved::Frame(&frame, statistics))
    }

    fn save_sum(&mut self, sum: &Sum, starts: Vec<SystemTime>) -> camfile::Result<()> {
        let path = self.destination.saver.save_sum(sum)?;
        self.outcome.frames += sum.frames();
        self.outcome.last_started = sum.last_started();
        for started in starts {
            (self.note_saved)(started);
        }
        self.reporter.report(&self.destination, &path, Saved::Sum(sum))
    }
}
