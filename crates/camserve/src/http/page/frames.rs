//! What has been worked out from the frames that browsers asked for. It keeps no frame alive.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};

use axum::body::Bytes;
use axum::http::StatusCode;

use super::analysis::{Analysis, Description};
use super::tile::Tile;
use super::widths::Widths;
use crate::http::transfer::{Refusal, bad_request};
use crate::shot::Shot;

/// Each takes up to a megabyte.
const KEPT_PICTURES: usize = 16;
/// A browser may be so many frames behind another.
const KEPT_FRAMES: usize = 3;

/// Its calls may read every pixel, and so must not be made on an async thread.
#[derive(Default)]
pub(super) struct FrameCache {
    last: Option<Analysis>,
    pub widths: Widths,
    /// PNG files, each with the number of its frame.
    pictures: VecDeque<(u32, Tile, Bytes)>,
    /// The frames that browsers may be showing. The owner keeps these as far as it has room.
    shown: VecDeque<(u32, Weak<Shot>)>,
}

impl FrameCache {
    pub fn describe(&mut self, shot: &Arc<Shot>) -> Result<Description, Refusal> {
        if self.find(shot.number).is_none() {
            push(&mut self.shown, (shot.number, Arc::downgrade(shot)), KEPT_FRAMES);
            self.pictures.retain(|(frame, ..)| self.shown.iter().any(|it| it.0 == *frame));
        }
        let mut description = self.analyse(shot).description.clone();
        description.widths = self.widths.of_last_star();
        // The browser asks for this next, and by then the frame may have been replaced.
        self.picture(shot.number, Tile::whole(&shot.image), Some(shot))?;
        Ok(description)
    }

    /// A frame that was described lately.
    pub fn find(&self, number: u32) -> Option<Weak<Shot>> {
        self.shown.iter().find(|it| it.0 == number).map(|it| it.1.clone())
    }

    /// A tile of frame `number` as a PNG. New ones are made only of the `latest` frame.
    pub fn picture(
        &mut self,
        number: u32,
        tile: Tile,
        latest: Option<&Shot>,
    ) -> Result<Bytes, Refusal> {
        if let Some((.., png)) = self.pictures.iter().find(|it| (it.0, it.1) == (number, tile)) {
            return Ok(png.clone());
        }
        let shot = latest.filter(|shot| shot.number == number);
        let shot = shot.ok_or_else(replaced)?;
        let image = tile.cut(&shot.image).ok_or_else(|| bad_request("There is no such tile."))?;
        let mut png = Vec::new();
        let written = self.analyse(shot).stretch.write_png(&image, &mut png);
        written.map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?;
        let png = Bytes::from(png.into_boxed_slice());
        push(&mut self.pictures, (number, tile, png.clone()), KEPT_PICTURES);
        Ok(png)
    }

    fn analyse(&mut self, shot: &Shot) -> &Analysis {
        self.last.take_if(|last| last.description.number != shot.number);
        self.last.get_or_insert_with(|| {
            let analysis = Analysis::of(shot);
            self.widths.add(shot.number, analysis.star, &shot.settings);
            analysis
        })
    }
}

pub(super) fn replaced() -> Refusal {
    (StatusCode::GONE, "Newer frames have replaced this one.".into())
}

fn push<T>(queue: &mut VecDeque<T>, item: T, most: usize) {
    if queue.len() == most {
        queue.pop_front();
    }
    queue.push_back(item);
}
