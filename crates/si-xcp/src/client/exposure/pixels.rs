//! Comparing a frame's pixels with those of the frame before, without keeping that frame.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::verdict::Pixels;
use crate::Image;
use crate::wire::{self, ImageFile};

/// So many bytes from the start of the pixels are hashed. All would cost too much time.
const HASHED_BYTES: usize = 256 * 1024;
/// The samples are spread evenly from the first pixel to the last.
const SAMPLES: usize = 16;
const SAMPLE_LENGTH: usize = 256;
/// So many noisy pixels do not all repeat by chance.
const LEAST_NOISY_PIXELS: usize = 8;

/// Enough of a frame to recognize it, or a part of it.
#[derive(Debug, Clone, PartialEq)]
pub struct Fingerprint {
    hash: u64,
    samples: Vec<Vec<u16>>,
}

impl Fingerprint {
    /// A file that is not one 16-bit plane is taken as if all of it were.
    pub fn of(file: &ImageFile) -> Self {
        Self::of_bytes(file.image.as_ref().map_or(&file.as_sent, Image::bytes))
    }

    fn of_bytes(bytes: &[u8]) -> Self {
        let mut hasher = DefaultHasher::new();
        bytes.len().hash(&mut hasher);
        bytes[..bytes.len().min(HASHED_BYTES)].hash(&mut hasher);

        let pixels = bytes.as_chunks().0;
        let length = pixels.len().min(SAMPLE_LENGTH);
        let sample = |index: usize| {
            let start = (pixels.len() - length) * index / (SAMPLES - 1);
            pixels[start..start + length].iter().map(|&pair| u16::from_be_bytes(pair)).collect()
        };
        Self { hash: hasher.finish(), samples: (0..SAMPLES).map(sample).collect() }
    }

    /// Unlike the hash, it is the same in every build, and so can be stored.
    pub fn checksum(&self) -> u32 {
        let bytes: Vec<u8> =
            self.samples.iter().flatten().flat_map(|it| it.to_be_bytes()).collect();
        wire::crc(&bytes)
    }

    pub fn compare_with(&self, earlier: &Self) -> Pixels {
        if self == earlier {
            return self.kind_of_repeat();
        }
        if self.samples.iter().all(|sample| is_blank(sample)) {
            return Pixels::Blanked;
        }
        let mut pairs = self.samples.iter().zip(&earlier.samples);
        let has_old_noise = pairs.any(|(now, then)| now == then && has_noise(now));
        if has_old_noise { Pixels::PartlyOld } else { Pixels::Changed }
    }

    fn kind_of_repeat(&self) -> Pixels {
        if self.samples.iter().any(|sample| has_noise(sample)) {
            Pixels::SameNoise
        } else if self.is_flat() {
            Pixels::SameFlat
        } else {
            Pixels::SamePattern
        }
    }

    /// A saturated frame counts as flat even with a dead column.
    pub fn is_flat(&self) -> bool {
        let levels: HashSet<u16> = self.samples.iter().flatten().copied().collect();
        levels.len() < LEAST_NOISY_PIXELS
    }

    /// Whether so many pixels differ that the next frame will not be the same by chance.
    pub fn differs_widely_from(&self, earlier: &Self) -> bool {
        self.samples.iter().zip(&earlier.samples).any(|(now, then)| {
            now.iter().zip(then).filter(|(one, other)| one != other).count() >= LEAST_NOISY_PIXELS
        })
    }
}

fn is_blank(pixels: &[u16]) -> bool {
    pixels.iter().all(|&pixel| pixel == 0)
}

/// Whether neighbouring pixels scatter. Noise keeps changing direction, which a gradient or a star
/// does not. It also has steps of many sizes, which a chessboard or a sawtooth does not.
fn has_noise(pixels: &[u16]) -> bool {
    let steps: Vec<i16> =
        pixels.windows(2).map(|pair| pair[1].wrapping_sub(pair[0]) as i16).collect();
    let rises: Vec<bool> = steps.iter().filter(|&&step| step != 0).map(|&step| step > 0).collect();
    let reversals = rises.windows(2).filter(|pair| pair[0] != pair[1]).count();

    let mut counts = HashMap::<i16, usize>::new();
    for &step in &steps {
        *counts.entry(step).or_default() += 1;
    }
    let mut counts: Vec<usize> = counts.into_values().collect();
    counts.sort_unstable();
    let beyond_the_two_commonest: usize = counts.iter().rev().skip(2).sum();

    reversals >= pixels.len() / 4
        && beyond_the_two_commonest >= LEAST_NOISY_PIXELS.max(pixels.len() / 8)
}

#[cfg(test)]
mod tests {
    use super::*;

    const COUNT: usize = 6000;

    fn frame(count: usize, pixel: impl Fn(usize) -> usize) -> Fingerprint {
        let bytes: Vec<u8> = (0..count).flat_map(|i| (pixel(i) as u16).to_be_bytes()).collect();
        Fingerprint::of_bytes(&bytes)
    }

    fn noise(seed: usize, index: usize, levels: u64) -> usize {
        let mut hasher = DefaultHasher::new();
        (seed, index).hash(&mut hasher);
        1000 + (hasher.finish() % levels) as usize
    }

    #[test]
    fn a_repeated_frame_is_noise_a_pattern_or_flat() {
        let cases = [
            ("noise", frame(COUNT, |i| noise(1, i, 20)), Pixels::SameNoise),
            ("noise of one count", frame(COUNT, |i| noise(1, i, 2)), Pixels::SameNoise),
            ("a ramp", frame(COUNT, |i| i), Pixels::SamePattern),
            ("a gradient", frame(COUNT, |i| i % 40 * 7 + i / 40 * 13), Pixels::SamePattern),
            ("a bowl", frame(COUNT, |i| (i % 100).abs_diff(50).pow(2)), Pixels::SamePattern),
            ("a chessboard", frame(COUNT, |i| (i + i / 40) % 2 * 900), Pixels::SameFlat),
            ("a steep sawtooth", frame(COUNT, |i| i * 40_503 % 65_521), Pixels::SamePattern),
            ("saturated", frame(COUNT, |_| 65_535), Pixels::SameFlat),
            ("black", frame(COUNT, |_| 0), Pixels::SameFlat),
            ("one pixel", frame(1, |_| 1003), Pixels::SameFlat),
        ];
        for (name, frame, expected) in cases {
            assert_eq!(frame.compare_with(&frame), expected, "{name}");
        }
    }

    #[test]
    fn old_noise_shows_in_any_part_of_a_frame() {
        let old = |i| noise(1, i, 20);
        let new = |i| noise(2, i, 20);
        let cases = [
            ("all new", frame(COUNT, new), Pixels::Changed),
            (
                "an old end",
                frame(COUNT, |i| if i < 3000 { new(i) } else { old(i) }),
                Pixels::PartlyOld,
            ),
            (
                "an old middle",
                frame(COUNT, |i| if i / 2000 == 1 { old(i) } else { new(i) }),
                Pixels::PartlyOld,
            ),
            ("a blank end", frame(COUNT, |i| if i < 3000 { new(i) } else { 0 }), Pixels::Changed),
            (
                "one new pixel",
                frame(COUNT, |i| if i == 300 { 5 } else { old(i) }),
                Pixels::PartlyOld,
            ),
            ("blank", frame(COUNT, |_| 0), Pixels::Blanked),
        ];
        for (name, now, expected) in cases {
            assert_eq!(now.compare_with(&frame(COUNT, old)), expected, "{name}");
        }
    }
}
