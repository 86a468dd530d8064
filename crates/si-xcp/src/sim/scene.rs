//! What the simulated camera sees, and the file in which it serves that.

use std::time::Duration;

use crate::Item;
use crate::layout::port_grid;
use crate::names::{self, Name};

const BIAS: f32 = 1000.0;
const STARS: usize = 60;
/// The stars lie in this many unbinned columns and rows.
const FIELD: (f32, f32) = (512.0, 384.0);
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

    fn sky(&self) -> Vec<u16> {
        let (width, height) = self.size();
        let mut noise = fastrand::Rng::with_seed(self.number.into());
        let light = if self.kind.contains("dark") { 0.0 } else { self.exposure.as_secs_f32() };
        let mut counts: Vec<f32> = (0..width * height)
            .map(|_| BIAS + 50.0 * light + 12.0 * (noise.f32() - noise.f32()))
            .collect();
        let mut field = fastrand::Rng::with_seed(0);
        let pixel = |position: f32, origin, binning| {
            (position - self.count(origin, 0) as f32) / self.count(binning, 1) as f32
        };
        for _ in 0..STARS {
            let x = pixel(field.f32() * FIELD.0, names::SERIAL_ORIGIN, names::SERIAL_BINNING);
            let y = pixel(field.f32() * FIELD.1, names::PARALLEL_ORIGIN, names::PARALLEL_BINNING);
            let peak = light * 40_000.0 * field.f32().powi(4);
            for row in (y - 6.0) as usize..height.min((y + 7.0) as usize) {
                for column in (x - 6.0) as usize..width.min((x + 7.0) as usize) {
                    let distance = (column as f32 - x).hypot(row as f32 - y);
                    counts[row * width + column] += peak * (-distance * distance / 4.0).exp();
                }
            }
        }
        counts.into_iter().map(|count| count as u16).collect()
    }
}

/// `image.bin`. In the counting pattern, pixel `i` of frame `n` is `i + n`, modulo 65536.
pub(super) fn pixels(shot: &Shot) -> Vec<u8> {
    let (width, height) = shot.size();
    let mode = names::ACQUISITION_MODE.value(&shot.items).unwrap_or_default();
    let counts = match shot.kind == "test" || mode == "Counting Pattern" {
        true => (0..width * height).map(|i| (i + shot.number as usize) as u16).collect(),
        false => shot.sky(),
    };
    counts.into_iter().flat_map(u16::to_be_bytes).collect()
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
    file.extend(pixels(shot));
    file
}
