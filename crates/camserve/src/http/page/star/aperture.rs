//! Measuring one star, in a circle that grows until it holds all of it.

use camcore::Image;
use camcore::imaging::Binning;

use super::sky::{OUTLIER, Sample, Sky};
use crate::http::page::pixels;

/// Lengths count a binned pixel's longer side.
const FIRST_RADIUS: f64 = 5.0;
const GROWTH: f64 = 1.25;
/// A circle holds a star if its radius is this many half-flux diameters.
const ROOM: f64 = 1.5;
/// A star's light is at least this many times the noise in its circle.
const LEAST_SIGNAL: f64 = 10.0;
/// What a pixel's own size adds to the square of a diameter: 8 ln 2 / 12.
const PIXEL_BLUR: f64 = 0.462;

#[derive(Debug, Clone, Copy)]
pub(in crate::http::page) struct Star {
    /// Its centre, in the frame's pixels from the top left corner.
    pub x: f64,
    pub y: f64,
    /// Its half-flux diameter in unbinned pixels, so that it compares across binnings.
    pub width: f64,
    /// Its highest count.
    pub peak: u16,
    /// The sum of its counts above the sky.
    pub flux: f64,
}

/// The light in a circle, above the sky.
struct Light {
    samples: Vec<Sample>,
    flux: f64,
    /// Of one pixel.
    noise: f64,
    peak: u16,
}

/// The star at or around this corner of a pixel.
pub(super) fn measure(
    image: &Image,
    binning: Binning,
    (x, y): (usize, usize),
    largest_radius: f64,
) -> Option<Star> {
    let unit = f64::from(binning.x.max(binning.y));
    let sides = [binning.x, binning.y].map(|side| f64::from(side) / unit);
    let (mut centre, mut radius) = ([x as f64, y as f64], FIRST_RADIUS);
    while radius <= largest_radius {
        let light = Light::around(image, sides, centre, radius)?;
        if light.flux > LEAST_SIGNAL * light.noise * (light.samples.len() as f64).sqrt() {
            let shift = light.centroid();
            let (diameter, offset) = (light.diameter(shift, radius), shift[0].hypot(shift[1]));
            if offset < radius {
                centre = [0, 1].map(|axis| centre[axis] + shift[axis] / sides[axis]);
            }
            if ROOM * diameter + offset <= radius {
                let [x, y] = centre;
                let across = x.min(image.width() as f64 - x) * sides[0];
                let down = y.min(image.height() as f64 - y) * sides[1];
                let blur = PIXEL_BLUR * sides[0].powi(2).midpoint(sides[1].powi(2));
                let width = unit * (diameter.powi(2) - blur).max(0.0).sqrt();
                // A star that the edge cuts would seem narrower than it is.
                let is_whole = across.min(down) >= diameter;
                return is_whole.then_some(Star {
                    x,
                    y,
                    width,
                    peak: light.peak,
                    flux: light.flux,
                });
            }
        }
        radius *= GROWTH;
    }
    None
}

impl Light {
    /// `None` if the image has too little sky around the circle.
    fn around(image: &Image, sides: [f64; 2], centre: [f64; 2], radius: f64) -> Option<Self> {
        let outer = radius + (radius / 5.0).max(4.0);
        let span = |axis: usize, all: usize| {
            let reach = outer / sides[axis];
            all.min((centre[axis] - reach) as usize)
                ..all.min((centre[axis] + reach).ceil() as usize)
        };
        let (columns, rows) = (span(0, image.width()), span(1, image.height()));
        let counts: Vec<_> = rows.clone().map(|y| pixels::row(image, y, columns.clone())).collect();
        let sample = |x: usize, y: usize| Sample {
            dx: ((columns.start + x) as f64 + 0.5 - centre[0]) * sides[0],
            dy: ((rows.start + y) as f64 + 0.5 - centre[1]) * sides[1],
            value: counts[y][x].into(),
        };
        let between = |near: f64, far: f64| {
            let width = columns.len();
            (0..rows.len()).flat_map(move |y| (0..width).map(move |x| (x, y))).filter(
                move |&(x, y)| {
                    let Sample { dx, dy, .. } = sample(x, y);
                    (near * near..far * far).contains(&(dx * dx + dy * dy))
                },
            )
        };
        let sky = Sky::fit(between(radius, outer).map(|(x, y)| sample(x, y)).collect())?;
        // Only a star that fits the first circle can have one pixel far above its neighbours.
        let steepest = if radius == FIRST_RADIUS { 8.0 } else { 2.0 };
        let (mut samples, mut peak) = (Vec::new(), 0);
        for (x, y) in between(0.0, radius) {
            let level = sky.level(sample(x, y));
            let count = repaired(&counts, (x, y), level, OUTLIER * sky.noise, steepest);
            peak = peak.max(count);
            samples.push(Sample { value: f64::from(count) - level, ..sample(x, y) });
        }
        let flux = samples.iter().map(|it| it.value).sum();
        Some(Self { samples, flux, noise: sky.noise, peak })
    }

    fn centroid(&self) -> [f64; 2] {
        let mean = |of: fn(&Sample) -> f64| self.samples.iter().map(of).sum::<f64>() / self.flux;
        [mean(|it| it.dx * it.value), mean(|it| it.dy * it.value)]
    }

    /// Of the circle around this point that holds half the flux. A pixel on its rim counts in part.
    fn diameter(&self, [x, y]: [f64; 2], largest_radius: f64) -> f64 {
        let by_distance: Vec<_> =
            self.samples.iter().map(|it| ((it.dx - x).hypot(it.dy - y), it.value)).collect();
        let (mut low, mut high) = (0.0, largest_radius);
        while high - low > 0.002 * high + 1e-3 {
            let radius = f64::midpoint(low, high);
            let share = |distance: f64| (radius - distance + 0.5).clamp(0.0, 1.0);
            let inside: f64 = by_distance.iter().map(|&(at, value)| share(at) * value).sum();
            *(if inside < self.flux / 2.0 { &mut low } else { &mut high }) = radius;
        }
        low + high
    }
}

/// A pixel's count, or the median of those around it if it is dead or hot. A hot one is more than
/// `steepest` times as far above the `sky` as its neighbours.
fn repaired(
    counts: &[Vec<u16>],
    (x, y): (usize, usize),
    sky: f64,
    margin: f64,
    steepest: f64,
) -> u16 {
    let excess = |count: u16| f64::from(count) - sky;
    let count = counts[y][x];
    if excess(count).abs() <= margin {
        return count;
    }
    let near = |at: usize, all: usize| at.saturating_sub(1)..all.min(at + 2);
    let rows = counts[near(y, counts.len())].iter();
    let mut block: Vec<u16> = rows.flat_map(|row| &row[near(x, row.len())]).copied().collect();
    block.sort_unstable();
    // Up to three of the nine may be hot, as in a hot column.
    let usual = excess(block[block.len().saturating_sub(4)]).max(0.0);
    let is_sound = (0.0..=steepest * usual + margin).contains(&excess(count));
    if is_sound { count } else { block[block.len() / 2] }
}
