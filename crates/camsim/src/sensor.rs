//! What a sensor is like, and how it is read.

use crate::patterns::{Pixel, pixel_at};

/// The dark current doubles with every so many °C.
const DOUBLING: f64 = 7.0;

/// A camera's sensor. Start from [`new`](Self::new).
///
/// Scenes are laid out in *usual pixels*, those of the mode in which the camera starts. So they look
/// alike on every camera.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sensor {
    /// Its columns and rows, without binning.
    pub size: (u32, u32),
    /// How many of them make a usual pixel.
    pub usual_binning: (u32, u32),
    /// The electrons a count of a usual pixel.
    pub usual_gain: f64,
    /// The level of a pixel without charge, in counts.
    pub bias: f64,
    /// The most electrons that one pixel holds.
    pub full_well: f64,
    /// The electrons a second that an ordinary pixel collects in the dark, at 20 °C.
    pub dark_current: f64,
}

impl Sensor {
    /// One whose usual pixels are its own, and which has no bias, no dark current and no full well.
    pub fn new(size: (u32, u32), usual_gain: f64) -> Self {
        Self {
            size,
            usual_binning: (1, 1),
            usual_gain,
            bias: 0.0,
            full_well: f64::INFINITY,
            dark_current: 0.0,
        }
    }

    /// Its width and height in usual pixels.
    pub(crate) fn field(&self) -> [f32; 2] {
        let (columns, rows) = self.size;
        let (across, down) = self.usual_binning;
        [columns as f32 / across as f32, rows as f32 / down as f32].map(|side| side.max(1.0))
    }
}

/// One exposure and its readout. Start from [`whole`](Self::whole).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Readout {
    /// The length of the exposure.
    pub seconds: f64,
    /// Whether a shutter keeps the scene out.
    pub is_shutter_closed: bool,
    /// The sensor's temperature in °C.
    pub celsius: f64,
    /// The first column and row, without binning.
    pub origin: (u32, u32),
    /// The columns and rows of the frame, after binning.
    pub size: (u32, u32),
    /// The sensor's columns and rows whose charge is added into one pixel.
    pub binning: (u32, u32),
    /// In electrons a count.
    pub gain: f64,
    /// In electrons, for each pixel of the frame.
    pub read_noise: f64,
    /// For a polarimeter, whose rows each hold a quarter of the modulator's cycle: the share of the
    /// polarisation that shows, from -1 to 1.
    pub modulation: Option<f64>,
}

impl Readout {
    /// All of the sensor in its usual pixels, at 20 °C, with no exposure and no read noise.
    pub fn whole(sensor: &Sensor) -> Self {
        let [columns, rows] = sensor.field();
        Self {
            seconds: 0.0,
            is_shutter_closed: false,
            celsius: 20.0,
            origin: (0, 0),
            size: (columns as u32, rows as u32),
            binning: sensor.usual_binning,
            gain: sensor.usual_gain,
            read_noise: 0.0,
            modulation: None,
        }
    }
}

/// The charge that is added into one pixel of the frame, in electrons.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Charge {
    pub mean: f32,
    /// That of its shot noise.
    pub variance: f32,
}

/// How a sensor turns light into charge in one exposure.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Response {
    /// The electrons in one of its pixels, for a count a second in a usual one.
    per_light: f32,
    dark: f32,
    full_well: f32,
}

impl Response {
    pub fn new(sensor: &Sensor, readout: &Readout) -> Self {
        let (across, down) = sensor.usual_binning;
        let dark_rate = sensor.dark_current * ((readout.celsius - 20.0) / DOUBLING).exp2();
        Self {
            per_light: (readout.seconds * sensor.usual_gain / f64::from(across * down)) as f32,
            dark: (readout.seconds * dark_rate) as f32,
            full_well: sensor.full_well as f32,
        }
    }

    /// Adds the charge of the pixel at this place, which gets so much light.
    pub fn collect(&self, x: u32, y: u32, light: f32, charge: &mut Charge) {
        let Pixel { sensitivity, hotness } = pixel_at(x, y);
        let electrons = light * self.per_light * sensitivity + self.dark * hotness;
        if electrons < self.full_well {
            charge.mean += electrons;
            charge.variance += electrons;
        } else {
            charge.mean += self.full_well;
        }
    }
}
