//! What a frame's counts amount to.

use camcore::imaging::Frame;
use camcore::{ByteOrder, Image};

/// Figures over all pixels of a frame, each exact.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The lowest count.
    pub min: u16,
    /// The highest count.
    pub max: u16,
    /// The mean count.
    pub mean: f64,
    /// The middle count, or the mean of the two middle ones.
    pub median: f64,
    /// The number of pixels at [full scale](Frame::full_scale).
    pub saturated: u64,
}

impl Statistics {
    /// `None` for a frame without an image.
    pub fn of(frame: &Frame) -> Option<Self> {
        let histogram = Histogram::of(frame.image.as_ref()?);
        let (counts, pixels) = (&histogram.counts, histogram.pixels);
        let sum: u64 = counts.iter().zip(0..).map(|(&times, level)| u64::from(times) * level).sum();
        let middle = [(pixels - 1) / 2, pixels / 2].map(|rank| f64::from(histogram.level_at(rank)));
        Some(Self {
            min: histogram.level_at(0),
            max: histogram.level_at(pixels - 1),
            mean: sum as f64 / pixels as f64,
            median: middle[0].midpoint(middle[1]),
            saturated: counts[frame.full_scale.into()..].iter().copied().map(u64::from).sum(),
        })
    }
}

/// How many pixels have each count.
pub(crate) struct Histogram {
    counts: Vec<u32>,
    pub pixels: u64,
}

impl Histogram {
    /// Levels are skipped so many at a time, which is several times faster than one by one.
    const BLOCK: usize = 256;

    pub fn of(image: &Image) -> Self {
        fn count(pairs: &[[u8; 2]], read: impl Fn([u8; 2]) -> u16) -> Vec<u32> {
            let mut counts = vec![0; 1 << 16];
            // With its length known, no index needs a check.
            let table = &mut counts[..1 << 16];
            pairs.iter().for_each(|&pair| table[usize::from(read(pair))] += 1);
            counts
        }
        let pairs = image.bytes().as_chunks().0;
        let counts = match image.byte_order() {
            ByteOrder::Big => count(pairs, u16::from_be_bytes),
            ByteOrder::Little => count(pairs, u16::from_le_bytes),
        };
        Self { counts, pixels: pairs.len() as u64 }
    }

    /// The count of the pixel with this rank, from 0 for the darkest.
    pub fn level_at(&self, mut rank: u64) -> u16 {
        let mut passes =
            |pixels: u32| rank.checked_sub(pixels.into()).map(|rest| rank = rest).is_none();
        let blocks = self.counts.chunks(Self::BLOCK).map(|block| block.iter().sum());
        let start = Self::BLOCK * blocks.into_iter().position(&mut passes).unwrap_or(0);
        (start + self.counts[start..].iter().copied().position(passes).unwrap_or(0)) as u16
    }
}

#[cfg(test)]
mod tests {
    use camcore::imaging::FrameKind;

    use super::*;

    fn of(pixels: &[u16], full_scale: u16) -> (u16, u16, f64, f64, u64) {
        let mut frame = Frame::new(FrameKind::Flat, Image::from_pixels(pixels.len(), 1, pixels));
        frame.full_scale = full_scale;
        let Statistics { min, max, mean, median, saturated } = Statistics::of(&frame).unwrap();
        (min, max, mean, median, saturated)
    }

    #[test]
    fn the_figures_are_exact() {
        assert_eq!(of(&[7], 65535), (7, 7, 7.0, 7.0, 0));
        assert_eq!(of(&[65535, 0, 255, 256], 65535), (0, 65535, 16511.5, 255.5, 1));
        assert_eq!(of(&[16383, 3, 16383], 16383), (3, 16383, 10923.0, 16383.0, 2));
    }
}
