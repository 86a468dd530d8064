//! Adding the frames of a series up as they arrive.

mod cards;
mod planes;
mod summer;
#[cfg(test)]
mod tests;

use std::time::SystemTime;

use camcore::Image;
use camcore::imaging::{Frame, Value, keywords};

pub(crate) use self::cards::KEYWORDS;
use self::cards::Summary;
use self::planes::Plane;
pub use self::summer::Summer;

/// Frames that agree in these can be added up.
const SAME_KEYWORDS: [&str; 8] = [
    keywords::SEQPHASE.name,
    keywords::XORGSUBF.name,
    keywords::YORGSUBF.name,
    keywords::XORGCCD.name,
    keywords::YORGCCD.name,
    keywords::XBINNING.name,
    keywords::YBINNING.name,
    keywords::EGAIN.name,
];

/// The exact sum of some frames. A [`Summer`] makes it, and a [`Saver`](crate::Saver) saves it.
#[derive(Debug, Clone)]
pub struct Sum {
    size: (usize, usize),
    planes: Vec<Plane>,
    /// For each plane, the values of [`SAME_KEYWORDS`].
    settings: Vec<[Option<Value>; SAME_KEYWORDS.len()]>,
    summary: Summary,
    saturated_pixels: u64,
}

/// A frame that is to be added.
#[derive(Debug, Clone)]
struct Addend {
    image: Image,
    frame: Frame,
}

impl Addend {
    fn size(&self) -> (usize, usize) {
        (self.image.width(), self.image.height())
    }

    fn settings(&self) -> [Option<Value>; SAME_KEYWORDS.len()] {
        SAME_KEYWORDS.map(|name| self.frame.header.get(name).cloned())
    }
}

impl Sum {
    /// An empty sum for groups like this one. A group has one frame for each plane, in their order.
    fn new(group: &[Addend]) -> Self {
        let size = group[0].size();
        Self {
            size,
            planes: group.iter().map(|_| Plane::new(size.0 * size.1)).collect(),
            settings: group.iter().map(Addend::settings).collect(),
            summary: Summary::new(group),
            saturated_pixels: 0,
        }
    }

    fn matches(&self, group: &[Addend]) -> bool {
        group.len() == self.planes.len()
            && group[0].size() == self.size
            && group[0].frame.seconds == self.summary.seconds()
            && group.iter().zip(&self.settings).all(|(addend, same)| addend.settings() == *same)
    }

    fn add(&mut self, group: &[Addend]) {
        for (plane, Addend { image, frame }) in self.planes.iter_mut().zip(group) {
            let saturated = plane.add(image, frame.full_scale);
            self.saturated_pixels += saturated;
            self.summary.add(frame, saturated > 0);
        }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.size.0
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.size.1
    }

    /// The sums, row by row from the top. [Paired](Frame::is_paired) frames give one plane for each
    /// `SEQSTATE`, and others a single one.
    pub fn planes(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.planes.iter().map(Plane::sums)
    }

    /// The number of frames in all planes together.
    pub fn frames(&self) -> u32 {
        self.summary.frames()
    }

    /// The number of frames in one plane.
    pub fn frames_per_plane(&self) -> u32 {
        self.frames() / self.planes.len() as u32
    }

    /// The number of pixels at full scale, over all of its frames.
    pub fn saturated_pixels(&self) -> u64 {
        self.saturated_pixels
    }

    /// When its last frame began.
    pub fn last_started(&self) -> Option<SystemTime> {
        self.summary.last_started()
    }

    /// Its start, the exposure of one frame, and its header, as a frame without pixels.
    pub fn description(&self) -> Frame {
        self.summary.describe(self.frames_per_plane())
    }

    /// The mean of its frames, rounded down, as for a preview.
    pub fn mean(&self) -> Option<Image> {
        let mean = |index: usize| {
            let total: u64 = self.planes().map(|plane| u64::from(plane[index])).sum();
            (total / u64::from(self.frames())) as u16
        };
        let pixels: Vec<u16> = (0..self.width() * self.height()).map(mean).collect();
        Image::from_pixels(self.width(), self.height(), &pixels)
    }
}
