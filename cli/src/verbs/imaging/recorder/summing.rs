//! `--sum`: from the frames of a series to what is saved of them.

use std::time::SystemTime;

use camcore::imaging::Frame;
use camcore::text::counted;
use camfile::{Sum, Summer};

use super::writer::Item;
use crate::base::console::Console;

/// More exposures than a camera's record holds.
const RECENT: usize = 8;

pub struct Summing {
    summer: Summer,
    console: Console,
    /// When the last few frames began that are in no closed sum yet.
    recent_starts: Vec<SystemTime>,
}

impl Summing {
    pub fn new(summer: Summer, console: Console) -> Self {
        Self { summer, console, recent_starts: Vec::new() }
    }

    /// Returns a sum that has been closed, or the frame itself if it cannot be summed.
    pub fn add(&mut self, frame: Frame) -> Option<Item> {
        match self.summer.add(&frame) {
            Ok(closed) => {
                if self.recent_starts.len() == RECENT {
                    self.recent_starts.remove(0);
                }
                self.recent_starts.extend(frame.started);
                closed.map(|sum| self.item(sum))
            }
            Err(why) => {
                let warning = format!("a frame is saved by itself and not summed, since {why}");
                self.console.warn_once([warning]);
                Some(Item::Frame(frame, None))
            }
        }
    }

    /// Returns what has been summed, however the series has ended.
    pub fn finish(mut self) -> Option<Item> {
        let rest = self.summer.finish();
        if self.summer.left_out() > 0 {
            let frames = counted(self.summer.left_out(), "frame");
            self.console.warn(format!(
                "a sum takes only whole pairs, which leaves out {frames} without a partner"
            ));
        }
        rest.map(|sum| self.item(sum))
    }

    fn item(&mut self, sum: Sum) -> Item {
        let is_in_sum = |started: &mut SystemTime| Some(*started) <= sum.last_started();
        let starts = self.recent_starts.extract_if(.., is_in_sum).collect();
        Item::Sum(sum, starts)
    }
}
