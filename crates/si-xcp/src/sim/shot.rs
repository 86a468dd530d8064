//! One exposure of the simulated camera, and the files in which it serves that.

use std::sync::OnceLock;
use std::time::Duration;

use camsim::{Exposure, Readout, Sensor};

use crate::Item;
use crate::layout::port_grid;
use crate::names::{self, Name, key};

/// In counts.
const BIAS: f64 = 1000.0;
/// In electrons a count, with `Gain` at its usual entry and at "High".
const LOW_GAIN: f64 = 2.0;
const HIGH_GAIN: f64 = 1.0;
/// In electrons.
const READ_NOISE: f64 = 10.0;
const FULL_WELL: f64 = 140_000.0;
/// In electrons a second, at 20 °C.
const DARK_CURRENT: f64 = 40.0;
const LONGEST_SIDE: i64 = 8192;

/// One exposure, with the camera's items at its start.
#[derive(Debug)]
pub(super) struct Shot {
    /// From 1.
    pub number: u32,
    pub exposure: Duration,
    /// The entry of `ACQUIRE`, in lower case.
    pub kind: String,
    pub items: Vec<Item>,
    pub celsius: f64,
    pub integration: Exposure,
    /// Its `image.bin`, once that has been needed.
    pub pixels: OnceLock<Vec<u8>>,
}

impl Shot {
    pub fn is_triggered(&self) -> bool {
        self.kind.contains("trigger")
    }

    fn count(&self, name: Name<i64>, usual: i64) -> usize {
        name.value(&self.items).unwrap_or(usual).clamp(usual.min(1), LONGEST_SIDE) as usize
    }

    fn size(&self) -> (usize, usize) {
        let [across, down] = port_grid(&self.items);
        let side = |length, usual, ports: i64| {
            (self.count(length, usual) as i64 * ports).min(LONGEST_SIDE) as usize
        };
        (side(names::SERIAL_LENGTH, 512, across), side(names::PARALLEL_LENGTH, 384, down))
    }

    fn read_out(&self) -> Vec<u16> {
        let pair = |serial, parallel, usual: (i64, i64)| {
            (self.count(serial, usual.0) as u32, self.count(parallel, usual.1) as u32)
        };
        let size = pair(names::SERIAL_ACTIVE_PIXELS, names::PARALLEL_ACTIVE_PIXELS, (512, 384));
        let mut sensor = Sensor::new(size, LOW_GAIN);
        sensor.bias = BIAS;
        sensor.full_well = FULL_WELL;
        sensor.dark_current = DARK_CURRENT;
        let (width, height) = self.size();
        let gain = names::GAIN.find(&self.items).map(|item| key(&item.value().to_string()));
        let mut readout = Readout::whole(&sensor);
        readout.seconds = self.exposure.as_secs_f64();
        readout.is_shutter_closed = self.kind.contains("dark");
        readout.celsius = self.celsius;
        readout.origin = pair(names::SERIAL_ORIGIN, names::PARALLEL_ORIGIN, (0, 0));
        readout.size = (width as u32, height as u32);
        // The settings may ask for more than any sensor has, which must not take for ever.
        let (across, down) = pair(names::SERIAL_BINNING, names::PARALLEL_BINNING, (1, 1));
        let most = |side: usize| (LONGEST_SIDE as usize / side) as u32;
        readout.binning = (across.min(most(width)), down.min(most(height)));
        readout.gain =
            if gain.is_some_and(|it| it.contains("high")) { HIGH_GAIN } else { LOW_GAIN };
        readout.read_noise = READ_NOISE;
        self.integration.read_out(&sensor, &readout)
    }

    /// `image.bin`. In the counting pattern, pixel `i` of frame `n` is `i + n`, modulo 65536.
    pub fn pixels(&self) -> &[u8] {
        self.pixels.get_or_init(|| {
            let (width, height) = self.size();
            let mode = names::ACQUISITION_MODE.value(&self.items).unwrap_or_default();
            let counts = match self.kind == "test" || mode == "Counting Pattern" {
                true => (0..width * height).map(|i| (i + self.number as usize) as u16).collect(),
                false => self.read_out(),
            };
            counts.into_iter().flat_map(u16::to_be_bytes).collect()
        })
    }
}

/// `image.fit`, with the quirks of a real one.
pub(super) fn image_file(shot: &Shot) -> Vec<u8> {
    let (width, height) = shot.size();
    let card = |key: &str, value: &dyn ToString| format!("{key:8}= {:>20}", value.to_string());
    let model = names::INSTRUMENT_MODEL.value(&shot.items).unwrap_or_default();
    let mut cards = vec![
        card("SIMPLE", &"F"),
        card("BITPIX", &-16),
        card("NAXIS", &2),
        card("NAXIS1", &width),
        card("NAXIS2", &height),
        format!("INSTRUME= Simulated XCP camera {model}"),
        card("SIMULATE", &"T"),
    ];
    let parameters = shot.items.iter().filter(|item| item.number().is_some()).take(999).zip(1..);
    cards.extend(
        parameters.map(|(it, n)| format!("{} / {}", card(&format!("PARAM{n}"), &it.raw), it.name)),
    );
    cards.push("END".into());
    let mut file = Vec::new();
    for (card, number) in cards.iter().zip(1..) {
        file.extend(card.bytes());
        file.resize(80 * number, b' ');
    }
    file.resize(file.len().next_multiple_of(2880), b' ');
    file.extend(shot.pixels());
    file
}
