//! The frames that are still being fetched after a newer one has come.

use std::collections::VecDeque;
use std::sync::Arc;

use camcore::imaging::Frame;
use camfile::UserCard;

use crate::sensor::Sensor;
use crate::settings::Settings;
use crate::shot::Shot;

/// While a frame arrives, replaced ones are kept only up to so many bytes in all. In between, the
/// newest of them may be larger.
const ROOM: usize = 16 << 20;

#[derive(Debug)]
pub(super) struct Shelf {
    file_options: camfile::Options,
    count: u32,
    /// From the oldest to the latest.
    shots: VecDeque<Arc<Shot>>,
}

impl Shelf {
    pub fn new(file_options: camfile::Options) -> Self {
        Self { file_options, count: 0, shots: VecDeque::new() }
    }

    /// Numbers a frame, and lets go of the older ones that nobody reads or that do not fit. `cards`
    /// take the place of the usual ones.
    pub fn add(
        &mut self,
        frame: Frame,
        settings: Settings,
        sensor: Arc<Sensor>,
        cards: Option<Vec<UserCard>>,
    ) -> Option<Arc<Shot>> {
        self.count = self.count.saturating_add(1);
        let mut options = self.file_options.clone();
        options.cards = cards.unwrap_or(options.cards);
        let mut shot = Shot::new(self.count, frame, settings, sensor, options)?;
        self.shots.retain(|shot| Arc::weak_count(shot) > 0);
        while self.shots.len() > 1 && self.bytes(self.shots.len()) > ROOM {
            self.shots.pop_front();
        }
        shot.follows_unread = self.bytes(self.shots.len()) > ROOM;
        let shot = Arc::new(shot);
        self.shots.push_back(shot.clone());
        Some(shot)
    }

    /// Lets go of the replaced frames that do not fit beside one that is about to arrive.
    pub fn make_room(&mut self) {
        while self.bytes(self.shots.len().saturating_sub(1)) > ROOM {
            self.shots.pop_front();
        }
    }

    /// The size of the oldest few.
    fn bytes(&self, count: usize) -> usize {
        self.shots.iter().take(count).map(|shot| shot.image.bytes().len()).sum()
    }
}
