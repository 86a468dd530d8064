//! A field of stars. Lengths are in usual pixels, and light is in counts a second.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// The standard deviation of a star's profile in steady air.
pub const WIDTH: f32 = 1.5;
const SKY: f32 = 50.0;
/// There is one star for so many pixels.
const AREA: f32 = 3500.0;
/// The peak of the star in the middle, and the range of the others'.
const BRIGHTEST: f32 = 20_000.0;
const PEAKS: (f32, f32) = (200.0, 14_000.0);
/// No other star is nearer to the middle one, so that it suits focusing and guiding.
const CLEARING: f32 = 25.0;
/// The field repeats this far beyond its edges, so that a drifting mount never runs out of stars.
const MARGIN: f32 = 20.0;
/// A profile is drawn out to so many standard deviations.
const REACH: f32 = 6.0;

/// A star at one point of its trail.
#[derive(Debug, Clone, Copy)]
struct Spot {
    x: f32,
    y: f32,
    peak: f32,
}

#[derive(Debug)]
pub struct Stars {
    /// From the top row down.
    spots: Vec<Spot>,
    width: f32,
}

impl Stars {
    /// The stars spend an equal time at each offset of the `trail`.
    pub fn new(field: [f32; 2], trail: &[[f64; 2]], width: f32) -> Self {
        // A wider star has the same light.
        let share = (WIDTH / width).powi(2) / trail.len() as f32;
        let moved = |place: f32, by: f64, side: f32| {
            let period = f64::from(side + 2.0 * MARGIN);
            (f64::from(place + MARGIN) + by).rem_euclid(period) as f32 - MARGIN
        };
        let mut spots = Vec::new();
        for Spot { x, y, peak } in catalogue(field) {
            for &[across, down] in trail {
                let (x, y) = (moved(x, across, field[0]), moved(y, down, field[1]));
                spots.push(Spot { x, y, peak: peak * share });
            }
        }
        spots.sort_by(|a, b| a.y.total_cmp(&b.y));
        Self { spots, width }
    }

    /// The light of the row at `y`, whose pixels are at `columns`.
    pub fn paint(&self, light: &mut [f32], columns: &[f32], y: f32) {
        light.fill(SKY);
        let reach = REACH * self.width;
        let profile = |distance: f32| (-0.5 * (distance / self.width).powi(2)).exp();
        let first = self.spots.partition_point(|spot| spot.y < y - reach);
        for spot in self.spots[first..].iter().take_while(|spot| spot.y <= y + reach) {
            let peak = spot.peak * profile(y - spot.y);
            let from = columns.partition_point(|&x| x < spot.x - reach);
            let to = columns.partition_point(|&x| x <= spot.x + reach);
            for (light, x) in light[from..to].iter_mut().zip(&columns[from..to]) {
                *light += peak * profile(x - spot.x);
            }
        }
    }
}

/// The same stars in every run.
fn catalogue([width, height]: [f32; 2]) -> Vec<Spot> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(6);
    let middle = Spot { x: width / 2.0, y: height / 2.0, peak: BRIGHTEST };
    let mut stars = vec![middle];
    for _ in 0..(width * height / AREA) as u32 {
        let [across, down, brightness]: [f32; 3] = random.random();
        let (x, y) = (across * width, down * height);
        if (x - middle.x).hypot(y - middle.y) > CLEARING {
            stars.push(Spot { x, y, peak: PEAKS.0 * (PEAKS.1 / PEAKS.0).powf(brightness) });
        }
    }
    stars
}
