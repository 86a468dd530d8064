//! Each model's sensor, and the test pattern that can stand in for it.

use camsim::{Exposure, Readout, Sensor};

use crate::commands::TakeImage;
use crate::{Identity, Model, Region, Window};

/// In counts.
const BIAS: f64 = 100.0;
/// In electrons a second, at 20 °C.
const DARK_CURRENT: f64 = 60.0;

/// What the camera did in one exposure.
pub(super) struct Shot<'a> {
    pub command: &'a TakeImage,
    pub window: &'a Window,
    pub seconds: f64,
    pub celsius: f64,
}

impl Shot<'_> {
    /// A camera without a shutter is taken to be covered when one would be closed.
    fn is_lit(&self) -> bool {
        self.command.open_shutter > 0
    }

    /// The pixels of the window, row by row.
    pub fn read_out(&self, exposure: &Exposure, camera: &Identity) -> Vec<u16> {
        let (sensor, read_noise) = sensor(camera.model);
        let mode = self.window.mode();
        let Region { x, y, width, height } = self.window.region();
        let (across, down) = mode.binning.unwrap_or((1, 1));
        let is_fast = self.command.dc_restore && camera.model == Model::St6;
        let mut readout = Readout::whole(&sensor);
        readout.seconds = self.seconds;
        readout.is_shutter_closed = !self.is_lit();
        readout.celsius = self.celsius;
        readout.origin = ((x * across).into(), (y * down).into());
        readout.size = (width.into(), height.into());
        readout.binning = (across.into(), down.into());
        readout.gain = mode.gain.unwrap_or(sensor.usual_gain);
        readout.read_noise = if is_fast { 2.0 * read_noise } else { read_noise };
        exposure.read_out(&sensor, &readout)
    }

    pub fn test_pattern(&self) -> Vec<u16> {
        let Region { x, y, width, height } = self.window.region();
        let places =
            (y..y + height).flat_map(|row| (x..x + width).map(move |column| (column, row)));
        let lit = |x: u16, y: u16| {
            1000 + 3 * x + 7 * y + if (x + 5 * y).is_multiple_of(97) { 40001 } else { 0 }
        };
        places.map(|(x, y)| if self.is_lit() { lit(x, y) } else { 500 + x }).collect()
    }
}

/// The sensor as the mode `HIGH` reads it, and its read noise in electrons.
fn sensor(model: Model) -> (Sensor, f64) {
    let (size, binning, gain, full_well, read_noise) = match model {
        Model::St4x => ((192, 164), (1, 1), 7.2, 500_000.0, 30.0),
        Model::St5 => ((320, 240), (1, 1), 3.0, 210_000.0, 20.0),
        Model::St6 => ((750, 242), (2, 1), 6.7, 230_000.0, 25.0),
    };
    let mut sensor = Sensor::new(size, gain);
    sensor.usual_binning = binning;
    sensor.bias = BIAS;
    sensor.full_well = full_well;
    sensor.dark_current = DARK_CURRENT;
    (sensor, read_noise)
}
