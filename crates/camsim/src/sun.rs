//! The edge of the Sun, for a field of 1280 x 560. Light is in counts a second.

use crate::modulator::Polarisation;
use crate::patterns::scramble;

const DISC_CENTRE: f32 = 200_000.0;
/// The middle and the radius of the disc.
const DISC: ([f32; 2], f32) = ([-350.0, 330.0], 1450.0);
const SPOT: [f32; 2] = [520.0, 250.0];
/// The radii of the spot's grey rim and of its dark core.
const PENUMBRA: f32 = 85.0;
const UMBRA: f32 = 40.0;
/// Q/I on all of the disc, and V/I in the spot.
const LINEAR: f32 = 0.01;
const CIRCULAR: f32 = 0.1;

/// The light at a place, and its polarisation.
pub fn at(x: f32, y: f32) -> (f32, Polarisation) {
    let ([disc_x, disc_y], disc_radius) = DISC;
    let radius = distance(x - disc_x, y - disc_y) / disc_radius;
    if radius >= 1.0 {
        let stray_light = 0.002 + 0.03 * (60.0 * (1.0 - radius)).exp();
        return (DISC_CENTRE * stray_light, Polarisation::default());
    }
    let limb_darkening = 0.4 + 0.6 * (1.0 - radius * radius).sqrt();
    let granules = 0.95 + 0.1 * mottle(x / 7.0, y / 7.0);
    let mut from_spot = distance(x - SPOT[0], 1.1 * (y - SPOT[1]));
    if from_spot < PENUMBRA {
        from_spot += 12.0 * mottle(x / 15.0, y / 15.0);
    }
    let inside = |edge: f32| ((edge - from_spot) / 8.0).clamp(0.0, 1.0);
    let spot = 1.0 - 0.3 * inside(PENUMBRA) - 0.45 * inside(UMBRA);
    let polarisation = Polarisation { q: LINEAR, v: CIRCULAR * inside(PENUMBRA) };
    (DISC_CENTRE * limb_darkening * granules * spot, polarisation)
}

/// `hypot` guards against an overflow that cannot come here, and is much slower for it.
fn distance(dx: f32, dy: f32) -> f32 {
    (dx * dx + dy * dy).sqrt()
}

/// Smooth noise from 0 to 1, with one blob to the unit.
fn mottle(x: f32, y: f32) -> f32 {
    let (left, top) = (x as u32, y as u32);
    let corner = |dx: u32, dy: u32| f32::from(scramble(left + dx, top + dy) as u8) / 255.0;
    let blend = |a: f32, b: f32, t: f32| a + (b - a) * t * t * (3.0 - 2.0 * t);
    let row = |dy| blend(corner(0, dy), corner(1, dy), x - left as f32);
    blend(row(0), row(1), y - top as f32)
}
