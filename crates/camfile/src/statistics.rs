//! What a frame's counts amount to.

use std::collections::BTreeMap;

use camcore::imaging::Frame;
use camcore::{ByteOrder, Image};
use multiversion::multiversion;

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
        Self::near(frame, None)
    }

    /// As [`of`](Self::of), for the next frame of a series. It is faster if the two are alike.
    pub fn of_next(&self, frame: &Frame) -> Option<Self> {
        Self::near(frame, Some(self.median as u16))
    }

    fn near(frame: &Frame, likely_median: Option<u16>) -> Option<Self> {
        let mut counts = Counts::of(frame.image.as_ref()?, frame.full_scale);
        let Summary { min, max, sum, saturated } = counts.summary;
        if let Some(level) = likely_median {
            counts.learn(level);
        }
        let pixels = counts.pairs.len() as u64;
        let middle = [(pixels - 1) / 2, pixels / 2].map(|rank| f64::from(counts.level_at(rank)));
        let (mean, median) = (sum as f64 / pixels as f64, middle[0].midpoint(middle[1]));
        Some(Self { min, max, mean, median, saturated })
    }
}

/// The pixels that a processor handles at once.
const LANES: usize = 16;
/// So many pixels cannot overflow the 16-bit totals of their lanes.
const BLOCK: usize = 256 * LANES;
/// The size of the sample that guides a search.
const SAMPLE: usize = 1024;
/// After so many guesses a search halves its range, which bounds its time.
const MOST_GUESSES: usize = 8;

/// Finds the pixel of any rank by counting those below a guess, and guessing again. A few such
/// passes take half the time of one histogram, which a fast camera would have to wait for.
pub(crate) struct Counts<'a> {
    pairs: &'a [[u8; 2]],
    /// How far a pair must be rotated, once it is read as little-endian.
    rotation: u32,
    summary: Summary,
    /// In order.
    sample: Vec<u16>,
    /// Levels, each with the number of pixels below it.
    known: BTreeMap<u32, u64>,
}

#[derive(Clone, Copy)]
struct Summary {
    min: u16,
    max: u16,
    sum: u64,
    saturated: u64,
}

impl<'a> Counts<'a> {
    pub fn of(image: &'a Image, full_scale: u16) -> Self {
        let pairs = image.bytes().as_chunks().0;
        let rotation = if image.byte_order() == ByteOrder::Big { 8 } else { 0 };
        let summary = summarise(pairs, rotation, full_scale);
        // An odd step does not stay in a few columns.
        let picked = pairs.iter().step_by((pairs.len() / SAMPLE) | 1);
        let mut sample: Vec<u16> = picked.map(|&pair| level(pair, rotation)).collect();
        sample.sort_unstable();
        let ends = [(summary.min.into(), 0), (u32::from(summary.max) + 1, pairs.len() as u64)];
        Self { pairs, rotation, summary, sample, known: ends.into() }
    }

    /// The count of the pixel with this rank, from 0 for the darkest.
    pub fn level_at(&mut self, rank: u64) -> u16 {
        let mut guesses = 0;
        loop {
            let known = || self.known.iter().map(|(&level, &below)| (level, below));
            let (low, below) = known().rfind(|it| it.1 <= rank).unwrap_or_default();
            let (end, below_end) = known().find(|it| it.1 > rank).unwrap_or_default();
            if end <= low + 1 {
                return low as u16;
            }
            let share = ((rank - below) as f64 + 0.5) / (below_end - below) as f64;
            let [from, to] =
                [low, end].map(|edge| self.sample.partition_point(|&it| u32::from(it) < edge));
            let guess = match to - from {
                _ if guesses >= MOST_GUESSES => low.midpoint(end - 1) as u16,
                samples @ 32.. => self.sample[from + (share * samples as f64) as usize],
                _ => (f64::from(low) + share * f64::from(end - low)) as u16,
            };
            self.learn(guess);
            guesses += 1;
        }
    }

    /// Counts the pixels below `level`, and those up to it.
    fn learn(&mut self, level: u16) {
        self.known.extend((u32::from(level)..).zip(count(self.pairs, self.rotation, level)));
    }
}

#[inline(always)]
fn level(pair: [u8; 2], rotation: u32) -> u16 {
    u16::from_le_bytes(pair).rotate_left(rotation)
}

#[multiversion(targets("x86_64+avx2"))]
fn summarise(pairs: &[[u8; 2]], rotation: u32, full_scale: u16) -> Summary {
    let (mut lowest, mut highest) = ([u16::MAX; LANES], [0; LANES]);
    let (mut sum, mut saturated) = (0, 0);
    let (groups, rest) = pairs.as_chunks::<LANES>();
    for block in groups.chunks(BLOCK / LANES) {
        // Each byte has a total of its own, so that both fit 16 bits.
        let [mut low_bytes, mut high_bytes, mut full] = [[0u16; LANES]; 3];
        for group in block {
            for lane in 0..LANES {
                let level = level(group[lane], rotation);
                lowest[lane] = lowest[lane].min(level);
                highest[lane] = highest[lane].max(level);
                low_bytes[lane] += level & 0xFF;
                high_bytes[lane] += level >> 8;
                full[lane] += u16::from(level >= full_scale);
            }
        }
        let total = |lanes: [u16; LANES]| lanes.into_iter().map(u64::from).sum::<u64>();
        sum += total(low_bytes) + 256 * total(high_bytes);
        saturated += total(full);
    }
    let rest = rest.iter().map(|&pair| level(pair, rotation));
    Summary {
        min: rest.clone().chain(lowest).min().unwrap_or_default(),
        max: rest.clone().chain(highest).max().unwrap_or_default(),
        saturated: saturated + rest.clone().filter(|&level| level >= full_scale).count() as u64,
        sum: sum + rest.map(u64::from).sum::<u64>(),
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn count(pairs: &[[u8; 2]], rotation: u32, limit: u16) -> [u64; 2] {
    let mut totals = [0; 2];
    for block in pairs.chunks(BLOCK) {
        let (mut below, mut equal) = (0u16, 0u16);
        for &pair in block {
            below += u16::from(level(pair, rotation) < limit);
            equal += u16::from(level(pair, rotation) == limit);
        }
        totals = [totals[0] + u64::from(below), totals[1] + u64::from(below + equal)];
    }
    totals
}

#[cfg(test)]
mod tests {
    use camcore::imaging::FrameKind;

    use super::*;

    fn of(pixels: &[u16], full_scale: u16) -> (u16, u16, f64, f64, u64) {
        let mut frame = Frame::new(FrameKind::Flat, Image::from_pixels(pixels.len(), 1, pixels));
        frame.full_scale = full_scale;
        let found = Statistics::of(&frame).unwrap();
        for median in [0.0, found.median, 65535.0] {
            assert_eq!(Statistics { median, ..found }.of_next(&frame), Some(found));
        }
        let Statistics { min, max, mean, median, saturated } = found;
        (min, max, mean, median, saturated)
    }

    #[test]
    fn the_figures_are_exact() {
        assert_eq!(of(&[7], 65535), (7, 7, 7.0, 7.0, 0));
        assert_eq!(of(&[65535, 0, 255, 256], 65535), (0, 65535, 16511.5, 255.5, 1));
        assert_eq!(of(&[16383, 3, 16383], 16383), (3, 16383, 10923.0, 16383.0, 2));
    }

    #[test]
    fn every_rank_is_found_as_sorting_finds_it() {
        let shapes: [fn(u32) -> u32; 6] = [
            |index| index.wrapping_mul(0x9e37_79b1) >> 16,
            |index| 9000 + (index.wrapping_mul(0x9e37_79b1) >> 27),
            |index| if index % 2 == 0 { 3 } else { 65535 },
            |index| 1 << (index % 16),
            |index| if index % 11 == 0 { index } else { 500 },
            |_| 65535,
        ];
        for (shape, length) in shapes.into_iter().flat_map(|it| [(it, 17), (it, 11_270)]) {
            let mut pixels: Vec<u16> = (0..length).map(|index| shape(index) as u16).collect();
            let bytes: Vec<u8> = pixels.iter().flat_map(|it| it.to_le_bytes()).collect();
            let little =
                Image::from_bytes(pixels.len(), 1, ByteOrder::Little, bytes.into()).unwrap();
            let big = Image::from_pixels(pixels.len(), 1, &pixels).unwrap();
            pixels.sort();
            for mut counts in [&big, &little].map(|image| Counts::of(image, 9016)) {
                let saturated = pixels.iter().filter(|&&pixel| pixel >= 9016).count();
                assert_eq!(counts.summary.saturated, saturated as u64);
                assert_eq!(counts.summary.sum, pixels.iter().copied().map(u64::from).sum::<u64>());
                for rank in (0..pixels.len()).step_by(pixels.len() / 13).chain([pixels.len() - 1]) {
                    assert_eq!(counts.level_at(rank as u64), pixels[rank], "{rank} of {length}");
                }
            }
        }
    }
}
