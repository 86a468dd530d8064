//! From the light of one exposure to its counts.

use camcore::deadline;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use tokio::time::Instant;

use crate::light::{Light, Source};
use crate::mount::Mount;
use crate::sensor::{Charge, Response};
use crate::stars::{self, Stars};
use crate::{Readout, Scene, Sensor, World};

/// A trail is drawn from so many points.
const TRAIL_POINTS: u32 = 32;
/// The seeing moves the stars of a frame by so many pixels, and changes their width by this share.
/// Both are standard deviations.
const JITTER: f64 = 0.08;
const BLUR: f32 = 0.05;

/// An exposure that has [begun](World::begin_exposure). Its scene and its noise are settled.
#[derive(Debug, Clone)]
pub struct Exposure {
    world: World,
    scene: Scene,
    began: Instant,
    seed: u64,
}

impl Exposure {
    pub(crate) fn new(world: World, scene: Scene, seed: u64) -> Self {
        Self { world, scene, began: Instant::now(), seed }
    }

    /// The frame's counts, row by row. Guide pulses leave their trail if this is called before the
    /// next exposure begins.
    pub fn read_out(&self, sensor: &Sensor, readout: &Readout) -> Vec<u16> {
        let mut noise = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let source = match self.scene {
            _ if readout.is_shutter_closed => Source::Dark,
            Scene::Stars => Source::Stars(self.stars(sensor, readout.seconds, &mut noise)),
            Scene::Flat => Source::Flat,
            Scene::Dark => Source::Dark,
            Scene::Sun => Source::Sun,
        };
        let mut light = Light::new(source, sensor, readout);
        let response = Response::new(sensor, readout);
        let Readout { origin: (left, top), size: (width, height), binning, .. } = *readout;
        let mut counts = Vec::with_capacity(width as usize * height as usize);
        let mut charges = vec![Charge::default(); width as usize];
        let mut deviates = vec![0.0; width as usize];
        for first_row in (0..height).map(|row| top + row * binning.1) {
            charges.fill(Charge::default());
            for y in first_row..first_row + binning.1 {
                let row = light.row(y);
                for offset in 0..binning.0 {
                    for (bin, charge) in (0..width).zip(&mut charges) {
                        let column = bin * binning.0 + offset;
                        response.collect(left + column, y, row[column as usize], charge);
                    }
                }
            }
            // Drawn apart, so that the compiler can vectorise the rest.
            deviates.fill_with(|| noise.sample(StandardNormal));
            digitize(&charges, &deviates, sensor, readout, &mut counts);
        }
        counts
    }

    fn stars(&self, sensor: &Sensor, seconds: f64, noise: &mut Xoshiro256PlusPlus) -> Stars {
        let mount = self.world.mount();
        let mut trail = trail(&mount, self.began, seconds);
        let mut width = stars::WIDTH;
        if mount.is_drifting() {
            let [across, down]: [f64; 2] = std::array::from_fn(|_| noise.sample(StandardNormal));
            for offset in &mut trail {
                offset[0] += JITTER * across;
                offset[1] += JITTER * down;
            }
            width *= (BLUR * noise.sample::<f32, _>(StandardNormal)).exp();
        }
        Stars::new(sensor.field(), &trail, width)
    }
}

/// The stars' offsets at even steps through an exposure, or a single one if they stood still.
fn trail(mount: &Mount, began: Instant, seconds: f64) -> Vec<[f64; 2]> {
    let offset = |point: u32| {
        let share = (f64::from(point) + 0.5) / f64::from(TRAIL_POINTS);
        mount.offset(began + deadline::seconds(seconds * share))
    };
    let mut trail: Vec<_> = (0..TRAIL_POINTS).map(offset).collect();
    if trail.iter().all(|offset| *offset == trail[0]) {
        trail.truncate(1);
    }
    trail
}

/// Shot noise is drawn as normal, since read noise hides the few electrons at which it is not.
fn digitize(
    charges: &[Charge],
    deviates: &[f32],
    sensor: &Sensor,
    readout: &Readout,
    counts: &mut Vec<u16>,
) {
    let read_variance = readout.read_noise.powi(2) as f32;
    let bias = sensor.bias as f32;
    let per_electron = readout.gain.recip() as f32;
    counts.extend(charges.iter().zip(deviates).map(|(charge, deviate)| {
        let electrons = charge.mean + deviate * (read_variance + charge.variance).sqrt();
        // The cast rounds down, and keeps to the converter's range.
        (bias + electrons * per_electron + 0.5) as u16
    }));
}
