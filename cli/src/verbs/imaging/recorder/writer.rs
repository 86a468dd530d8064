//! The recorder's thread: from each frame to its file, or into its sum.

use std::time::SystemTime;

use camcore::imaging::{Frame, keywords};
use camcore::text::counted;
use camfile::{Statistics, Sum, Summer, UserCard};
use tokio::sync::mpsc;

use super::Queued;
use super::report::{Reporter, Saved};
use crate::base::failure::{Failure, Result};
use crate::verbs::imaging::files::Destination;

/// More exposures than a camera's record holds.
const RECENT: usize = 8;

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
    pub is_simulated: bool,
    pub note_saved: Box<dyn Fn(SystemTime) + Send>,
    pub reporter: Reporter,
    /// When the last few frames began that are in a sum, and not yet on the disk.
    pub recent_starts: Vec<SystemTime>,
    pub outcome: Outcome,
}

impl Writer {
    pub fn write_all(mut self, mut frames: mpsc::Receiver<Queued>) -> Outcome {
        let mut written = Ok(());
        while let Some((mut frame, statistics, _share)) = frames.blocking_recv() {
            frame.header.put_known(keywords::SIMULATE, self.is_simulated.then_some(true));
            let saved = self.write(&mut frame, statistics);
            if self.destination.is_endless {
                let synced = saved.and_then(|()| self.destination.saver.sync());
                written = written
                    .and(synced.inspect_err(|it| self.reporter.console.warn(it.to_string())));
            } else if saved.is_err() {
                written = saved;
                break;
            }
        }
        drop(frames);
        let written = written.and(self.finish_summing());
        let saver = &self.destination.saver;
        Outcome {
            files: saver.saved(),
            result: written.and(saver.sync()).map_err(Failure::from),
            ..self.outcome
        }
    }

    fn write(&mut self, frame: &mut Frame, statistics: Option<Statistics>) -> camfile::Result<()> {
        match self.destination.summer.as_mut().map(|summer| summer.add(frame)) {
            Some(Ok(closed)) => {
                if self.recent_starts.len() == RECENT {
                    self.recent_starts.remove(0);
                }
                self.recent_starts.extend(frame.started);
                closed.map_or(Ok(()), |sum| self.save_sum(&sum))
            }
            Some(Err(why)) => {
                let warning = format!("a frame is saved by itself and not summed, since {why}");
                self.reporter.console.warn_once([warning]);
                self.save_frame(frame, statistics)
            }
            None => self.save_frame(frame, statistics),
        }
    }

    fn save_frame(
        &mut self,
        frame: &mut Frame,
        statistics: Option<Statistics>,
    ) -> camfile::Result<()> {
        if let Some(add_own_file) = self.add_own_file {
            add_own_file(frame, &self.destination.cards);
        }
        let path = self.destination.saver.save(frame)?;
        self.outcome.frames += 1;
        self.outcome.last_started = frame.started;
        if let Some(started) = frame.started {
            (self.note_saved)(started);
        }
        self.reporter.report(&self.destination, &path, Saved::Frame(frame, statistics))
    }

    fn save_sum(&mut self, sum: &Sum) -> camfile::Result<()> {
        let path = self.destination.saver.save_sum(sum)?;
        self.outcome.frames += sum.frames();
        self.outcome.last_started = sum.last_started();
        for started in self.recent_starts.extract_if(.., |it| Some(*it) <= sum.last_started()) {
            (self.note_saved)(started);
        }
        self.reporter.report(&self.destination, &path, Saved::Sum(sum))
    }

    /// Saves what has been summed, however the series has ended.
    fn finish_summing(&mut self) -> camfile::Result<()> {
        let rest = self.destination.summer.as_mut().and_then(Summer::finish);
        if let Some(left_out @ 1..) = self.destination.summer.as_ref().map(Summer::left_out) {
            let frames = counted(left_out, "frame");
            self.reporter.console.warn(format!(
                "a sum takes only whole pairs, which leaves out {frames} without a partner"
            ));
        }
        rest.map_or(Ok(()), |sum| self.save_sum(&sum))
    }
}
