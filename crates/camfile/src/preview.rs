//! A stretched 8-bit PNG, to look at and not to measure.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use camcore::Image;

use crate::statistics::Counts;

/// The darkest and the brightest pixel in this many are clipped, so that hot ones do not count.
const CLIP_ONE_IN: u64 = 1000;

pub(crate) fn write(file: &File, image: &Image) -> io::Result<()> {
    let size = |pixels: usize| u32::try_from(pixels).map_err(io::Error::other);
    let mut buffered = BufWriter::new(file);
    let mut encoder = png::Encoder::new(&mut buffered, size(image.width())?, size(image.height())?);
    encoder.set_color(png::ColorType::Grayscale);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&stretch(image))?;
    writer.finish()?;
    buffered.flush()
}

/// A square root between the clipping points, which shows both a faint sky and a bright disc.
fn stretch(image: &Image) -> Vec<u8> {
    let (mut counts, count) = (Counts::of(image, u16::MAX), image.pixels().len() as u64);
    let mut level_at = |rank| f32::from(counts.level_at(rank));
    let black = level_at(count / CLIP_ONE_IN);
    let range = (level_at(count - 1 - count / CLIP_ONE_IN) - black).max(1.0);
    let grey = |pixel: u16| ((f32::from(pixel) - black) / range).clamp(0.0, 1.0).sqrt() * 255.0;
    image.pixels().map(|pixel| grey(pixel).round() as u8).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_range_fills_the_greys_despite_a_hot_pixel() {
        let mut pixels: Vec<u16> = (0..2000).map(|index| 1000 + index % 101).collect();
        pixels[1999] = 65535;
        let greys = stretch(&Image::from_pixels(100, 20, &pixels).unwrap());
        assert_eq!([greys[0], greys[25], greys[100], greys[1999]], [0, 128, 255, 255]);
    }
}
