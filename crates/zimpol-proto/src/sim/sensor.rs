//! The simulated sensor behind its modulator, and the pattern that can stand in for it.

use std::f64::consts::TAU;

use bytes::Bytes;
use camsim::{Exposure, Readout, Sensor};

pub(super) const SENSOR_HEIGHT: usize = 560;
pub(super) const SENSOR_WIDTH: usize = 1280;

/// In counts.
const BIAS: f64 = 900.0;
/// In electrons a count.
const GAIN: f64 = 4.0;
/// In electrons.
const READ_NOISE: f64 = 40.0;
const FULL_WELL: f64 = 280_000.0;
/// In electrons a second, at 20 °C.
const DARK_CURRENT: f64 = 100.0;
/// One turn of the modulator, in the units of `seq_phase`.
const PHASE_PERIOD: f64 = 1046.0;
/// The phase at which all of the polarisation shows. Half a turn on, it shows reversed.
const BEST_PHASE: f64 = 37.0;

/// The part of the sensor that is read out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Window {
    pub top: usize,
    pub left: usize,
    pub height: usize,
    pub width: usize,
}

/// Which camera the sensor is in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Build {
    /// A ZIMPOL, whose modulator is at this phase.
    Polarimeter { phase: i64 },
    /// A camera without a modulator, which gives only the highest 12 of the 16 bits.
    TwelveBit,
}

/// What the camera did in one exposure.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shot {
    pub window: Window,
    pub seconds: f64,
    pub build: Build,
    pub celsius: f64,
}

impl Shot {
    pub fn read_out(&self, exposure: &Exposure) -> Bytes {
        let mut sensor = Sensor::new((SENSOR_WIDTH as u32, SENSOR_HEIGHT as u32), GAIN);
        sensor.bias = BIAS;
        sensor.full_well = FULL_WELL;
        sensor.dark_current = DARK_CURRENT;
        let Window { top, left, height, width } = self.window;
        let mut readout = Readout::whole(&sensor);
        readout.seconds = self.seconds;
        readout.celsius = self.celsius;
        readout.origin = (left as u32, top as u32);
        readout.size = (width as u32, height as u32);
        readout.read_noise = READ_NOISE;
        let Build::Polarimeter { phase } = self.build else {
            return big_endian(exposure.read_out(&sensor, &readout).into_iter().map(|it| it >> 4));
        };
        readout.modulation = Some(((phase as f64 - BEST_PHASE) / PHASE_PERIOD * TAU).cos());
        big_endian(exposure.read_out(&sensor, &readout).into_iter())
    }

    pub fn counting_pattern(&self, ifn: u32) -> Bytes {
        let mask = if self.build == Build::TwelveBit { 0x0fff } else { 0xffff };
        let pixels = 0..self.window.height * self.window.width;
        big_endian(pixels.map(|index| (index as u16).wrapping_add(ifn as u16) & mask))
    }
}

fn big_endian(counts: impl Iterator<Item = u16>) -> Bytes {
    let pairs: Vec<[u8; 2]> = counts.map(u16::to_be_bytes).collect();
    pairs.into_flattened().into()
}
