//! An image in Alpaca's order, which runs down each column.

use camcore::{ByteOrder, Image};

/// The side of a square that is transposed at once. Its rows fill a line of the processor's cache.
const TILE: usize = 32;
/// So many columns are finished before the next, so that few pages of memory are in use at a time.
const STRIP: usize = 8 * TILE;

/// Transposing an image takes longer than sending it, so that is done once, before it is offered.
pub(super) struct Columns {
    pub width: usize,
    pub height: usize,
    /// Little-endian, from the left.
    pub pixels: Vec<[u8; 2]>,
}

impl Columns {
    pub fn of(image: &Image) -> Self {
        let (width, height) = (image.width(), image.height());
        let mut pixels = vec![[0; 2]; Image::capacity_for(2 * width * height) / 2];
        pixels.truncate(width * height);
        for (number, strip) in pixels.chunks_mut(STRIP * height).enumerate() {
            for top in (0..height).step_by(TILE) {
                for (place, columns) in strip.chunks_mut(TILE * height).enumerate() {
                    transpose_tile(image, number * STRIP + place * TILE, top, columns);
                }
            }
        }
        Self { width, height, pixels }
    }
}

impl std::fmt::Debug for Columns {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Columns({} x {})", self.width, self.height)
    }
}

/// Copies the tile at `left` and `top` into its whole `columns`.
fn transpose_tile(image: &Image, left: usize, top: usize, columns: &mut [[u8; 2]]) {
    let (width, height) = (image.width(), image.height());
    let (across, down) = (TILE.min(width - left), TILE.min(height - top));
    let rotation = if image.byte_order() == ByteOrder::Big { 8 } else { 0 };
    let rows = image.bytes().as_chunks::<2>().0[top * width..].chunks(width);
    let mut tile = [[0; TILE]; TILE];
    for (counts, row) in tile.iter_mut().zip(rows) {
        for (count, &pair) in counts.iter_mut().zip(&row[left..left + across]) {
            *count = u16::from_le_bytes(pair).rotate_left(rotation);
        }
    }
    for (x, column) in columns.chunks_mut(height).take(TILE).enumerate() {
        for (pixel, counts) in column[top..top + down].iter_mut().zip(&tile) {
            *pixel = counts[x].to_le_bytes();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pixel_keeps_its_place_whatever_the_size_and_byte_order() {
        for (width, height) in [(1, 1), (3, 2), (64, 32), (300, 45), (33, 129)] {
            let bytes: Vec<u8> =
                (0..width * height).flat_map(|it| (it as u16).to_be_bytes()).collect();
            for order in [ByteOrder::Big, ByteOrder::Little] {
                let image = Image::from_bytes(width, height, order, bytes.clone().into()).unwrap();
                let pixels: Vec<u16> = image.pixels().collect();
                let places = (0..width).flat_map(|x| (0..height).map(move |y| y * width + x));
                let expected: Vec<_> = places.map(|it| pixels[it].to_le_bytes()).collect();
                assert_eq!(Columns::of(&image).pixels, expected, "{width} x {height}");
            }
        }
    }
}
