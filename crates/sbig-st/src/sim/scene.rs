//! What the sensor sees.

use fastrand::Rng;

use super::Pattern;
use crate::{Mode, Region};

const STARS: usize = 14;
/// In counts a second.
const SKY: f64 = 12.0;
/// A star's radius, as a part of the frame's width.
const SEEING: f64 = 0.004;

/// The conditions of one exposure.
pub(super) struct Shot<'a> {
    pub mode: &'a Mode,
    pub region: Region,
    pub seconds: f64,
    pub is_lit: bool,
    pub celsius: f64,
    /// The black level, in counts.
    pub bias: f64,
    pub read_noise: f64,
}

/// The pixels of the region, row by row.
pub(super) fn render(pattern: Pattern, shot: &Shot<'_>, noise: &mut Rng) -> Vec<u16> {
    let Region { x, y, width, height } = shot.region;
    let places = (y..y + height).flat_map(|row| (x..x + width).map(move |column| (column, row)));
    match pattern {
        Pattern::Test if shot.is_lit => places
            .map(|(x, y)| 1000 + 3 * x + 7 * y + if (x + 5 * y) % 97 == 0 { 40001 } else { 0 })
            .collect(),
        Pattern::Test => places.map(|(x, _)| 500 + x).collect(),
        Pattern::Stars => {
            let stars = stars();
            places.map(|(x, y)| sky_pixel(shot, &stars, x, y, noise)).collect()
        }
    }
}

/// Place, as parts of the frame, and peak in counts a second. One is in the middle, to focus on.
fn stars() -> Vec<[f64; 3]> {
    let mut random = Rng::with_seed(6);
    let mut star = || [random.f64(), random.f64(), 300.0 * 200f64.powf(random.f64())];
    (1..STARS).map(|_| star()).chain([[0.5, 0.5, 40_000.0]]).collect()
}

fn sky_pixel(shot: &Shot<'_>, stars: &[[f64; 3]], x: u16, y: u16, noise: &mut Rng) -> u16 {
    let (columns, rows) = (f64::from(shot.mode.width), f64::from(shot.mode.height));
    let radius = (SEEING * columns).max(0.7);
    let mut rate = 2.0 * 2f64.powf((shot.celsius - 20.0) / 7.0);
    let hotness = Rng::with_seed(u64::from(y) << 16 | u64::from(x)).u32(..3000) == 0;
    let hot_pixel = if hotness { 9000.0 + 1000.0 * rate * shot.seconds } else { 0.0 };
    if shot.is_lit {
        rate += SKY;
        for [across, down, peak] in stars {
            let (dx, dy) = (f64::from(x) - across * columns, f64::from(y) - down * rows);
            if dy.abs() < 6.0 * radius {
                rate += peak * (-(dx * dx + dy * dy) / (2.0 * radius * radius)).exp();
            }
        }
    }
    let signal = rate * shot.seconds + hot_pixel;
    let spread = (shot.read_noise.powi(2) + signal / shot.mode.gain.unwrap_or(1.0)).sqrt();
    // Three uniform numbers add up to nearly a normal one.
    let deviate = 2.0 * (noise.f64() + noise.f64() + noise.f64() - 1.5);
    (shot.bias + signal + spread * deviate) as u16
}
