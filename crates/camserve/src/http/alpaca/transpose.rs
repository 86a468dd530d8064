//! From rows to columns, as fast as the network takes them.

use std::ops::Range;

use camcore::{ByteOrder, Image};

/// The side of a square that is turned at once. Its rows fill a line of the processor's cache.
pub(super) const TILE: usize = 32;

/// These columns one after the other, as little-endian pixels.
pub(super) fn columns(image: &Image, columns: Range<usize>) -> Vec<u8> {
    let (width, height) = (image.width(), image.height());
    let pixels: &[[u8; 2]] = image.bytes().as_chunks().0;
    let mut turned = vec![[0; 2]; columns.len() * height];
    for top in (0..height).step_by(TILE) {
        for left in columns.clone().step_by(TILE) {
            let (across, down) = (TILE.min(columns.end - left), TILE.min(height - top));
            let mut tile = [[[0; 2]; TILE]; TILE];
            for (y, row) in tile[..down].iter_mut().enumerate() {
                row[..across].copy_from_slice(&pixels[(top + y) * width + left..][..across]);
            }
            for x in 0..across {
                let column: [[u8; 2]; TILE] = std::array::from_fn(|y| tile[y][x]);
                let start = (left - columns.start + x) * height + top;
                turned[start..][..down].copy_from_slice(&column[..down]);
            }
        }
    }
    if image.byte_order() == ByteOrder::Big {
        turned.iter_mut().for_each(|it| *it = u16::from_be_bytes(*it).to_le_bytes());
    }
    turned.into_flattened()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pixel_keeps_its_place_whatever_the_size_and_byte_order() {
        for (width, height) in [(1, 1), (3, 2), (64, 32), (70, 45), (33, 129)] {
            let bytes: Vec<u8> =
                (0..width * height).flat_map(|it| (it as u16).to_be_bytes()).collect();
            for order in [ByteOrder::Big, ByteOrder::Little] {
                let image = Image::from_bytes(width, height, order, bytes.clone().into()).unwrap();
                let pixels: Vec<u16> = image.pixels().collect();
                let places =
                    (width / 3..width).flat_map(|x| (0..height).map(move |y| y * width + x));
                let expected: Vec<u8> = places.flat_map(|it| pixels[it].to_le_bytes()).collect();
                assert_eq!(columns(&image, width / 3..width), expected, "{width} x {height}");
            }
        }
    }
}
