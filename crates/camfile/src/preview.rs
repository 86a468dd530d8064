//! A stretched PNG.

use std::io::{self, BufWriter, Write};

use camcore::Image;

use crate::statistics::Counts;

/// The darkest and the brightest pixel in this many are clipped, so that hot ones do not count.
const CLIP_ONE_IN: u64 = 1000;
/// The bytes in each chunk of the file.
const CHUNK: usize = 64 * 1024;

/// How counts become greys: by a power between two clipping points.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Stretch {
    /// The count up to which a pixel is black.
    pub black: u16,
    /// The count from which a brighter pixel is white.
    pub white: u16,
    /// The power. A lower one brightens what is faint.
    pub exponent: f32,
}

impl Stretch {
    /// A square root that suits this image. It shows both a faint sky and a bright disc.
    pub fn of(image: &Image) -> Self {
        let (mut counts, count) = (Counts::of(image, u16::MAX), image.pixels().len() as u64);
        let clipped = count / CLIP_ONE_IN;
        let (black, white) = (counts.level_at(clipped), counts.level_at(count - 1 - clipped));
        Self { black, white, exponent: 0.5 }
    }

    /// Writes an 8-bit PNG, to look at and not to measure. The image may be a part of the one that
    /// the stretch was made for.
    pub fn write_png(self, image: &Image, out: impl Write) -> io::Result<()> {
        let size = |pixels: usize| u32::try_from(pixels).map_err(io::Error::other);
        let mut buffered = BufWriter::new(out);
        let (width, height) = (size(image.width())?, size(image.height())?);
        let mut encoder = png::Encoder::new(&mut buffered, width, height);
        encoder.set_color(png::ColorType::Grayscale);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        // Row by row, since the greys of a large frame and their compressed form are large too.
        let (mut rows, mut greys) = (writer.stream_writer_with_size(CHUNK)?, self.greys(image));
        for _ in 0..image.height() {
            rows.write_all(&greys.by_ref().take(image.width()).collect::<Vec<_>>())?;
        }
        rows.finish()?;
        writer.finish()?;
        buffered.flush()
    }

    fn greys(self, image: &Image) -> impl Iterator<Item = u8> {
        let range = self.white.saturating_sub(self.black).max(1);
        let grey = |above: u16| (f32::from(above) / f32::from(range)).powf(self.exponent) * 255.0;
        let greys: Vec<u8> = (0..=range).map(|above| grey(above).round() as u8).collect();
        let above_black =
            image.pixels().map(move |pixel| pixel.saturating_sub(self.black).min(range));
        above_black.map(move |above| greys[usize::from(above)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_range_fills_the_greys_despite_a_hot_pixel() {
        let mut pixels: Vec<u16> = (0..2000).map(|index| 1000 + index % 101).collect();
        pixels[1999] = 65535;
        let image = Image::from_pixels(100, 20, &pixels).unwrap();
        let greys: Vec<_> = Stretch::of(&image).greys(&image).collect();
        assert_eq!([greys[0], greys[25], greys[100], greys[1999]], [0, 128, 255, 255]);
    }
}
