//! What the page says about one frame. `page/server.js` declares the same fields.

use camcore::Image;
use camfile::{Statistics, Stretch};
use serde::Serialize;

use super::star::{self, Star};
use super::tile::{self, Tile};
use crate::shot::Shot;

const MOST_BINS: usize = 128;
/// From 0 for black to 1 for white.
const SKY_GREY: f32 = 0.13;
const LOWEST_EXPONENT: f32 = 0.25;

pub(super) struct Analysis {
    pub stretch: Stretch,
    pub star: Option<Star>,
    pub description: Description,
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Description {
    pub number: u32,
    camera: String,
    size: (usize, usize),
    origin: (u32, u32),
    binning: (u32, u32),
    kind: &'static str,
    seconds: Option<f64>,
    started: Option<String>,
    step: usize,
    tile_side: usize,
    stretch: (u16, u16),
    statistics: Option<Counts>,
    star: Option<StarDescription>,
    pub widths: Vec<(u32, Option<f64>)>,
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
struct StarDescription {
    x: f64,
    y: f64,
    width: f64,
    peak: u16,
    is_saturated: bool,
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
struct Counts {
    min: u16,
    max: u16,
    mean: f64,
    median: f64,
    saturated: u64,
    bin_width: usize,
    bins: Vec<u64>,
}

impl Analysis {
    /// It reads every pixel.
    pub fn of(shot: &Shot) -> Self {
        let Shot { number, image, frame, settings, .. } = shot;
        let is_lit = !settings.kind.needs_darkness();
        let star = is_lit.then(|| star::brightest(image, settings.binning)).flatten();
        let statistics = Statistics::of(frame);
        let stretch = stretch(image, statistics.map_or(0.0, |it| it.median));
        let description = Description {
            number: *number,
            camera: shot.sensor.name.clone(),
            size: (image.width(), image.height()),
            origin: settings.subframe.map_or((0, 0), |it| (it.x, it.y)),
            binning: (settings.binning.x, settings.binning.y),
            kind: settings.kind.name(),
            seconds: frame.seconds,
            started: frame.started.and_then(camfile::date_obs),
            step: Tile::whole(image).step,
            tile_side: tile::SIDE,
            stretch: (stretch.black, stretch.white),
            statistics: statistics.map(|it| Counts::of(image, it)),
            star: star.map(|Star { x, y, width, peak, .. }| StarDescription {
                x,
                y,
                width,
                peak,
                is_saturated: peak >= frame.full_scale,
            }),
            widths: Vec::new(),
        };
        Self { stretch, star, description }
    }
}

impl Counts {
    /// The histogram starts at the lowest count. Its bins are a power of two wide, so that each holds
    /// equally many levels.
    fn of(image: &Image, statistics: Statistics) -> Self {
        let Statistics { min, max, mean, median, saturated, .. } = statistics;
        let levels = usize::from(max - min) + 1;
        let bin_width = levels.div_ceil(MOST_BINS).next_power_of_two();
        let (mut bins, shift) = (vec![0; levels.div_ceil(bin_width)], bin_width.ilog2());
        image.pixels().for_each(|count| bins[usize::from(count - min) >> shift] += 1);
        Self { min, max, mean, median, saturated, bin_width, bins }
    }
}

/// Where a square root would leave the sky nearly black, a lower power brings out what is faint.
fn stretch(image: &Image, median: f64) -> Stretch {
    let mut stretch = Stretch::of(image);
    let (black, white) = (f32::from(stretch.black), f32::from(stretch.white));
    let sky = (median as f32 - black) / (white - black).max(1.0);
    if sky.max(0.0).powf(stretch.exponent) < SKY_GREY {
        stretch.exponent = SKY_GREY.log(sky).max(LOWEST_EXPONENT);
    }
    stretch
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_dark_sky_is_brightened() {
        let image = Image::from_pixels(2, 1, &[100, 1100]).unwrap();
        assert_eq!(stretch(&image, 600.0).exponent, 0.5);
        assert!((0.002f32.powf(stretch(&image, 102.0).exponent) - SKY_GREY).abs() < 1e-4);
        assert_eq!(stretch(&image, 100.0).exponent, LOWEST_EXPONENT);
    }
}
