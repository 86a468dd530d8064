//! The light on the sensor, row by row, in counts a second of a usual pixel.

use crate::modulator::{self, Polarisation};
use crate::stars::Stars;
use crate::{Readout, Sensor, optics, sun};

/// With the vignetting, a flat then reaches about half of full scale in 2 s.
const FLAT: f32 = 17_000.0;

#[derive(Debug)]
pub enum Source {
    Stars(Stars),
    Flat,
    Dark,
    Sun,
}

#[derive(Debug)]
pub struct Light {
    source: Source,
    field: [f32; 2],
    rows_a_usual_pixel: u32,
    modulation: Option<f32>,
    /// Where each column of the sensor that is read lies in the field.
    columns: Vec<f32>,
    /// Where the row of the image that was painted last lies. A polarimeter's rows share one.
    painted: Option<f32>,
    image: Vec<f32>,
    polarisation: Vec<Polarisation>,
    modulated: Vec<f32>,
}

impl Light {
    pub fn new(source: Source, sensor: &Sensor, readout: &Readout) -> Self {
        let first = readout.origin.0;
        let count = readout.size.0 * readout.binning.0;
        let place = |column: u32| in_usual_pixels(column as f32, sensor.usual_binning.0);
        let columns: Vec<f32> = (first..first + count).map(place).collect();
        Self {
            source,
            field: sensor.field(),
            rows_a_usual_pixel: sensor.usual_binning.1,
            modulation: readout.modulation.map(|share| share as f32),
            painted: None,
            image: vec![0.0; columns.len()],
            polarisation: vec![Polarisation::default(); columns.len()],
            modulated: vec![0.0; columns.len()],
            columns,
        }
    }

    /// The light on the pixels that are read of this row of the sensor.
    pub fn row(&mut self, row: u32) -> &[f32] {
        let Some(modulation) = self.modulation else {
            self.paint(row as f32);
            return &self.image;
        };
        let first = row - row % modulator::ROWS;
        self.paint(first as f32 + (modulator::ROWS - 1) as f32 / 2.0);
        let image = self.image.iter().zip(&self.polarisation);
        for (modulated, (light, &polarisation)) in self.modulated.iter_mut().zip(image) {
            *modulated = light * modulator::factor(row, polarisation, modulation);
        }
        &self.modulated
    }

    fn paint(&mut self, row: f32) {
        if self.painted == Some(row) {
            return;
        }
        self.painted = Some(row);
        let y = in_usual_pixels(row, self.rows_a_usual_pixel);
        match &self.source {
            Source::Stars(stars) => stars.paint(&mut self.image, &self.columns, y),
            Source::Flat => self.image.fill(FLAT),
            Source::Dark => return,
            Source::Sun => {
                for (place, &x) in self.columns.iter().enumerate() {
                    (self.image[place], self.polarisation[place]) = sun::at(x, y);
                }
            }
        }
        optics::dim(&mut self.image, &self.columns, y, self.field);
    }
}

/// A whole number is the middle of a pixel, on either scale.
fn in_usual_pixels(place: f32, binning: u32) -> f32 {
    (place + 0.5) / binning as f32 - 0.5
}
