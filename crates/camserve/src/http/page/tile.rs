//! A frame in pieces that a browser can hold.

use camcore::Image;

use super::pixels;

/// The most pixels along a tile's side.
pub(super) const SIDE: usize = 1024;

/// A square of a frame that has been reduced `step` times.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Tile {
    pub step: usize,
    pub column: usize,
    pub row: usize,
}

impl Tile {
    /// The finest one that shows all of the image.
    pub fn whole(image: &Image) -> Self {
        Self { step: image.width().max(image.height()).div_ceil(SIDE), column: 0, row: 0 }
    }

    /// Each of its pixels is the mean of those that it covers. `None` if the image has no such tile.
    pub fn cut(self, image: &Image) -> Option<Image> {
        let step = Some(self.step).filter(|it| (1..=Self::whole(image).step).contains(it))?;
        let span = |index: usize, all: usize| {
            let start = index.checked_mul(SIDE * step).filter(|&start| start < all)?;
            Some(start..all.min(start + SIDE * step))
        };
        let (columns, rows) = (span(self.column, image.width())?, span(self.row, image.height())?);
        let (width, height) = (columns.len().div_ceil(step), rows.len().div_ceil(step));
        let mut means = Vec::with_capacity(width * height);
        for top in rows.clone().step_by(step) {
            let band = top..rows.end.min(top + step);
            let mut sums = vec![0u64; columns.len()];
            for y in band.clone() {
                let row = pixels::row(image, y, columns.clone());
                sums.iter_mut().zip(row).for_each(|(sum, count)| *sum += u64::from(count));
            }
            means.extend(sums.chunks(step).map(|sums| {
                let covered = (sums.len() * band.len()) as u64;
                ((sums.iter().sum::<u64>() + covered / 2) / covered) as u16
            }));
        }
        Image::from_pixels(width, height, &means)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tile_has_the_means_or_the_pixels_themselves() {
        let counts: Vec<u16> =
            (0..4).flat_map(|y| (0..2050).map(move |x| x + 10_000 * y)).collect();
        let image = Image::from_pixels(2050, 4, &counts).unwrap();
        let cut = |step, column, row| Tile { step, column, row }.cut(&image);
        let whole: Vec<u16> = Tile::whole(&image).cut(&image).unwrap().pixels().collect();
        // The last column and the last row cover less than the others.
        assert_eq!(
            (whole.len(), whole[0], whole[683], whole[684]),
            (2 * 684, 10_001, 12_049, 30_001)
        );
        let corner = [2048, 2049, 12_048, 12_049, 22_048, 22_049, 32_048, 32_049];
        assert_eq!(cut(1, 2, 0), Image::from_pixels(2, 4, &corner));
        for (step, column, row) in [(0, 0, 0), (4, 0, 0), (1, 3, 0), (1, 0, 1), (2, usize::MAX, 0)]
        {
            assert_eq!(cut(step, column, row), None);
        }
    }
}
