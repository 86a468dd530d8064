//! The frames that are still being fetched after a newer one has come.

use std::collections::VecDeque;
use std::sync::Arc;

use camcore::imaging::Frame;

use crate::settings::Settings;
use crate::shot::Shot;

/// Beyond the newest replaced frame, older ones are kept only up to so many bytes in all.
const ROOM: usize = 16 << 20;

#[derive(Debug)]
pub(super) struct Shelf {
    file_options: Arc<camfile::Options>,
    count: u32,
    /// From the oldest to the latest.
    shots: VecDeque<Arc<Shot>>,
}

impl Shelf {
    pub fn new(file_options: camfile::Options) -> Self {
        Self { file_options: Arc::new(file_options), count: 0, shots: VecDeque::new() }
    }

    /// Numbers a frame, and lets go of the older ones that nobody reads or that do not fit.
    pub fn add(&mut self, frame: Frame, settings: Settings) -> Option<Arc<Shot>> {
        self.count = self.count.saturating_add(1);
        let shot = Arc::new(Shot::new(self.count, frame, settings, self.file_options.clone())?);
        self.shots.retain(|shot| Arc::weak_count(shot) > 0);
        while self.shots.len() > 1 && self.bytes() > ROOM {
            self.shots.pop_front();
        }
        self.shots.push_back(shot.clone());
        Some(shot)
    }

    fn bytes(&self) -> usize {
        self.shots.iter().map(|shot| shot.image.bytes().len()).sum()
    }
}
