//! What has been worked out from the frames that browsers asked for. It keeps no frame alive.

use std::collections::VecDeque;

use axum::body::Bytes;
use axum::http::StatusCode;
use camcore::Image;
use camfile::{Statistics, Stretch};
use serde_json::{Value, json};

use super::star;
use super::tile::{self, Tile};
use crate::http::transfer::{Refusal, bad_request};
use crate::shot::Shot;

const KEPT_WIDTHS: usize = 100;
/// Each takes up to a megabyte.
const KEPT_PICTURES: usize = 16;
const MOST_BINS: usize = 128;
/// From 0 for black to 1 for white.
const SKY_GREY: f32 = 0.13;
const LOWEST_EXPONENT: f32 = 0.25;

/// All its calls may read every pixel, and so must not be made on an async thread.
#[derive(Default)]
pub(super) struct FrameCache {
    last: Option<Analysis>,
    /// The number of each frame that was analysed, with the width of its star.
    widths: VecDeque<(u32, Option<f64>)>,
    /// PNG files, each with the number of its frame.
    pictures: VecDeque<(u32, Tile, Bytes)>,
}

struct Analysis {
    number: u32,
    stretch: Stretch,
    description: Value,
}

impl FrameCache {
    /// All that the page says about a frame. `page/server.js` declares the fields.
    pub fn describe(&mut self, shot: &Shot) -> Result<Value, Refusal> {
        let description = self.analyse(shot).description.clone();
        // The browser asks for this next, and by then the frame may have been replaced.
        self.picture(shot.number, Tile::whole(&shot.image), Some(shot))?;
        Ok(description)
    }

    /// A tile of frame `number` as a PNG. New ones are made only of the `latest` frame.
    pub fn picture(
        &mut self,
        number: u32,
        tile: Tile,
        latest: Option<&Shot>,
    ) -> Result<Bytes, Refusal> {
        if let Some((.., png)) = self.pictures.iter().find(|it| (it.0, it.1) == (number, tile)) {
            return Ok(png.clone());
        }
        let shot = latest.filter(|shot| shot.number == number);
        let shot = shot.ok_or_else(not_latest)?;
        let image = tile.cut(&shot.image).ok_or_else(|| bad_request("There is no such tile."))?;
        let mut png = Vec::new();
        let written = self.analyse(shot).stretch.write_png(&image, &mut png);
        written.map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?;
        let png = Bytes::from(png.into_boxed_slice());
        push(&mut self.pictures, (number, tile, png.clone()), KEPT_PICTURES);
        Ok(png)
    }

    fn analyse(&mut self, shot: &Shot) -> &Analysis {
        self.last.take_if(|last| last.number != shot.number);
        self.last.get_or_insert_with(|| {
            let Shot { number, image, frame, settings, .. } = shot;
            let is_lit = !settings.kind.needs_darkness();
            let star = is_lit.then(|| star::brightest(image, settings.binning)).flatten();
            push(&mut self.widths, (*number, star.map(|it| it.width)), KEPT_WIDTHS);
            let statistics = Statistics::of(frame);
            let stretch = stretch(image, statistics.map_or(0.0, |it| it.median));
            let description = json!({
                "number": number,
                "size": [image.width(), image.height()],
                "origin": settings.subframe.map_or([0, 0], |it| [it.x, it.y]),
                "binning": [settings.binning.x, settings.binning.y],
                "kind": settings.kind.name(),
                "seconds": frame.seconds,
                "started": frame.started.and_then(camfile::date_obs),
                "step": Tile::whole(image).step,
                "tileSide": tile::SIDE,
                "stretch": [stretch.black, stretch.white],
                "statistics": statistics.map(|it| describe_counts(image, it)),
                "star": star.map(|it| json!({
                    "x": it.x,
                    "y": it.y,
                    "width": it.width,
                    "peak": it.peak,
                    "isSaturated": it.peak >= frame.full_scale,
                })),
                "widths": self.widths,
            });
            Analysis { number: *number, stretch, description }
        })
    }
}

pub(super) fn not_latest() -> Refusal {
    (StatusCode::GONE, "This is not the latest frame.".into())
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

/// The histogram starts at the lowest count. Its bins are a power of two wide, so that each holds
/// equally many levels.
fn describe_counts(image: &Image, statistics: Statistics) -> Value {
    let Statistics { min, max, mean, median, saturated, .. } = statistics;
    let levels = usize::from(max - min) + 1;
    let bin_width = levels.div_ceil(MOST_BINS).next_power_of_two();
    let (mut bins, shift) = (vec![0u64; levels.div_ceil(bin_width)], bin_width.ilog2());
    image.pixels().for_each(|count| bins[usize::from(count - min) >> shift] += 1);
    json!({
        "min": min,
        "max": max,
        "mean": mean,
        "median": median,
        "saturated": saturated,
        "binWidth": bin_width,
        "bins": bins,
    })
}

fn push<T>(queue: &mut VecDeque<T>, item: T, most: usize) {
    if queue.len() == most {
        queue.pop_front();
    }
    queue.push_back(item);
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
