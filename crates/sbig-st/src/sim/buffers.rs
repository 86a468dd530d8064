//! The three image buffers, and the camera's work on them. `None` is a parameter out of range.

use crate::Region;
use crate::commands::{Buffer, Centroid, MinMax, Span, StarWidth};

#[derive(Debug)]
pub(super) struct Buffers {
    whole: Region,
    planes: [Vec<u32>; 3],
}

/// Column, row and value.
type Pixel = (u16, u16, u32);

impl Buffers {
    pub fn new(whole: Region) -> Self {
        let plane = vec![0; usize::from(whole.width) * usize::from(whole.height)];
        Self { whole, planes: [plane.clone(), plane.clone(), plane] }
    }

    pub fn pixels(&self, buffer: Buffer) -> &[u32] {
        &self.planes[buffer as usize]
    }

    fn index(&self, x: u16, y: u16) -> usize {
        usize::from(y) * usize::from(self.whole.width) + usize::from(x)
    }

    fn region(&self, buffer: Buffer, region: Region) -> Option<Vec<Pixel>> {
        let Region { x, y, width, height } = region;
        region.is_within(self.whole.width, self.whole.height).then(|| {
            let places = (y..y + height).flat_map(|y| (x..x + width).map(move |x| (x, y)));
            places.map(|(x, y)| (x, y, self.pixels(buffer)[self.index(x, y)])).collect()
        })
    }

    /// Of the accumulation buffer, the low 16 bits.
    pub fn line(&self, span: &Span) -> Option<Vec<u16>> {
        let region = Region::new(span.pixel_start, span.line_start, span.pixel_len, 1);
        Some(self.region(span.buf, region)?.into_iter().map(|pixel| pixel.2 as u16).collect())
    }

    pub fn put_line(&mut self, span: &Span, pixels: &[u16]) -> Option<()> {
        self.line(span).filter(|line| line.len() == pixels.len())?;
        let start = self.index(span.pixel_start, span.line_start);
        let line = self.planes[span.buf as usize][start..].iter_mut();
        for (stored, &pixel) in line.zip(pixels) {
            *stored = pixel.into();
        }
        Some(())
    }

    pub fn clear(&mut self, buffer: Buffer) {
        self.planes[buffer as usize].fill(0);
    }

    pub fn subtract(&mut self, buffer: Buffer, count: i32) {
        let most = if buffer == Buffer::Accumulation { u32::MAX } else { 65535 };
        for pixel in &mut self.planes[buffer as usize] {
            *pixel = (i64::from(*pixel) - i64::from(count)).clamp(0, most.into()) as u32;
        }
    }

    pub fn subtract_dark(&mut self) {
        let [dark, light, _] = &mut self.planes;
        for (light, &mut dark) in light.iter_mut().zip(dark) {
            *light = (*light + 100).saturating_sub(dark).min(65535);
        }
    }

    pub fn accumulate(&mut self, right: i16, down: i16) {
        for (x, y, value) in self.region(Buffer::Light, self.whole).unwrap_or_default() {
            let x = x.checked_add_signed(right).filter(|&x| x < self.whole.width);
            let y = y.checked_add_signed(down).filter(|&y| y < self.whole.height);
            if let Some(at) = x.zip(y).map(|(x, y)| self.index(x, y)) {
                let sum = &mut self.planes[Buffer::Accumulation as usize][at];
                *sum = sum.saturating_add(value);
            }
        }
    }

    pub fn average(&mut self, buffer: Buffer, side: u16) {
        for y in 0..self.whole.height / side {
            for x in 0..self.whole.width / side {
                let block = self.region(buffer, Region::new(x * side, y * side, side, side));
                let at = self.index(x, y);
                self.planes[buffer as usize][at] = mean(&block.unwrap_or_default()) as u32;
            }
        }
    }

    pub fn min_max(&self, buffer: Buffer, region: Region) -> Option<MinMax> {
        let pixels = self.region(buffer, region)?;
        let &(min_x, min_y, min_value) = pixels.iter().min_by_key(|pixel| pixel.2)?;
        let (max_x, max_y, max_value) = brightest(&pixels)?;
        Some(MinMax { min_x, min_y, min_value, max_x, max_y, max_value })
    }

    /// ROM 1.0 `is_strict`: it counts only what is above half the peak.
    pub fn centroid(&self, buffer: Buffer, region: Region, is_strict: bool) -> Option<Centroid> {
        let pixels = self.region(buffer, region)?;
        let threshold = if is_strict { half_amplitude(&pixels)? } else { mean(&pixels) };
        let moment = |along: fn(&Pixel) -> u16| -> f64 {
            pixels
                .iter()
                .map(|it| (f64::from(it.2) - threshold).max(0.0) * f64::from(along(it)))
                .sum()
        };
        let sum = moment(|_| 1);
        let scaled = |moment: f64| (moment / sum * 65536.0) as u32;
        Some(Centroid {
            cent_x: scaled(moment(|it| it.0)),
            cent_y: scaled(moment(|it| it.1)),
            sum: sum as u32,
        })
    }

    pub fn star_width(&self, buffer: Buffer, region: Region) -> Option<StarWidth> {
        let pixels = self.region(buffer, region)?;
        let ((x, y, _), level) = (brightest(&pixels)?, half_amplitude(&pixels)?);
        let bright = pixels.iter().filter(|pixel| f64::from(pixel.2) > level);
        let width = bright.clone().filter(|pixel| pixel.1 == y).count() as u16;
        Some(StarWidth { width, height: bright.filter(|pixel| pixel.0 == x).count() as u16 })
    }
}

fn mean(pixels: &[Pixel]) -> f64 {
    pixels.iter().map(|pixel| f64::from(pixel.2)).sum::<f64>() / pixels.len() as f64
}

fn brightest(pixels: &[Pixel]) -> Option<Pixel> {
    pixels.iter().rev().max_by_key(|pixel| pixel.2).copied()
}

fn half_amplitude(pixels: &[Pixel]) -> Option<f64> {
    Some(mean(pixels).midpoint(brightest(pixels)?.2.into()))
}
