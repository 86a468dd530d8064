//! The pixels of simulated frames.

use std::f32::consts::TAU;

use bytes::{Bytes, BytesMut};

use super::Pattern;

pub(super) const SENSOR_HEIGHT: usize = 560;
pub(super) const SENSOR_WIDTH: usize = 1280;

const BIAS: f32 = 900.0;
/// Counts a second at the centre of the solar disc.
const DISC_CENTRE: f32 = 200_000.0;
/// One turn of the modulator, in the units of `seq_phase`.
const PHASE_PERIOD: f32 = 1046.0;
/// Each frame reads the noise table from another start, within this many entries.
const NOISE_STARTS: usize = 1 << 16;

/// The part of the sensor that is read out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Window {
    pub top: usize,
    pub left: usize,
    pub height: usize,
    pub width: usize,
}

/// All that decides a frame but its noise.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Shot {
    pub window: Window,
    pub exposure: f64,
    pub phase: i64,
}

#[derive(Debug)]
pub(super) struct Scene {
    pattern: Pattern,
    /// The last two shots without noise, since a series alternates between two.
    rendered: Vec<(Shot, Vec<u16>)>,
    noise: Vec<i8>,
    random: fastrand::Rng,
    buffer: BytesMut,
}

impl Scene {
    pub fn new(pattern: Pattern) -> Self {
        let random = fastrand::Rng::with_seed(1);
        Self { pattern, rendered: Vec::new(), noise: Vec::new(), random, buffer: BytesMut::new() }
    }

    /// The big-endian pixels of frame `ifn`.
    pub fn frame(&mut self, shot: Shot, ifn: u32) -> Bytes {
        let count = shot.window.height * shot.window.width;
        let mut buffer = std::mem::take(&mut self.buffer);
        buffer.resize(2 * count, 0);
        let pixels = buffer.as_chunks_mut().0;
        match self.pattern {
            Pattern::Count => {
                for (index, pixel) in pixels.iter_mut().enumerate() {
                    *pixel = (index as u16).wrapping_add(ifn as u16).to_be_bytes();
                }
            }
            Pattern::Sun => self.paint_sun(shot, pixels),
        }
        let frame = buffer.split().freeze();
        self.buffer = buffer;
        frame
    }

    fn paint_sun(&mut self, shot: Shot, pixels: &mut [[u8; 2]]) {
        while self.noise.len() < pixels.len() + NOISE_STARTS {
            let sum: i16 = self.random.u32(..).to_ne_bytes().into_iter().map(i16::from).sum();
            self.noise.push(((sum - 510) / 5) as i8);
        }
        let index =
            self.rendered.iter().position(|(known, _)| *known == shot).unwrap_or_else(|| {
                self.rendered.truncate(1);
                self.rendered.insert(0, (shot, render(shot)));
                0
            });
        // A random usize would differ between 32-bit and 64-bit machines.
        let noise = &self.noise[self.random.u64(..NOISE_STARTS as u64) as usize..];
        for ((pixel, &light), &noise) in pixels.iter_mut().zip(&self.rendered[index].1).zip(noise) {
            *pixel = light.saturating_add_signed(noise.into()).to_be_bytes();
        }
    }
}

fn render(Shot { window, exposure, phase }: Shot) -> Vec<u16> {
    let modulation = (phase as f32 / PHASE_PERIOD * TAU).cos();
    let rows = window.top..window.top + window.height;
    rows.flat_map(|y| (window.left..window.left + window.width).map(move |x| (x as f32, y as f32)))
        .map(|(x, y)| (BIAS + DISC_CENTRE * exposure as f32 * brightness(x, y, modulation)) as u16)
        .collect()
}

/// The light at a pixel, as a fraction of that at the centre of the disc.
fn brightness(x: f32, y: f32, modulation: f32) -> f32 {
    let radius = (x + 350.0).hypot(y - 330.0) / 1450.0;
    if radius >= 1.0 {
        return 0.002 + 0.03 * (60.0 * (1.0 - radius)).exp();
    }
    let limb_darkening = 0.4 + 0.6 * (1.0 - radius * radius).sqrt();
    let granules = 0.95 + 0.1 * mottle(x / 7.0, y / 7.0);
    let from_spot = (x - 520.0).hypot(1.1 * (y - 250.0)) + 12.0 * mottle(x / 15.0, y / 15.0);
    let inside = |edge: f32| ((edge - from_spot) / 8.0).clamp(0.0, 1.0);
    let spot = 1.0 - 0.3 * inside(85.0) - 0.45 * inside(40.0);
    let polarisation = 0.1 * inside(85.0) + 0.01 * radius.powi(8);
    limb_darkening * granules * spot * (1.0 + polarisation * modulation)
}

/// Smooth noise from 0 to 1, with one blob to the unit.
fn mottle(x: f32, y: f32) -> f32 {
    let corner = |dx: u32, dy: u32| {
        let hash = ((x as u32 + dx) << 16 | (y as u32 + dy)).wrapping_mul(0x9e37_79b1);
        ((hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b) >> 24) as f32 / 255.0
    };
    let blend = |a: f32, b: f32, t: f32| a + (b - a) * t * t * (3.0 - 2.0 * t);
    let row = |dy| blend(corner(0, dy), corner(1, dy), x.fract());
    blend(row(0), row(1), y.fract())
}
