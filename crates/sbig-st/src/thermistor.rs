//! Between °C and the counts of a model's thermistor.

use crate::Model;

/// At this temperature in °C, the thermistor has the resistance `R_0`.
const T_0: f64 = 25.0;
const R_0: f64 = 3.0;
/// Over so many degrees, its resistance changes by `R_RATIO`.
const DT: f64 = 50.0;
const R_RATIO: f64 = 9.1;

impl Model {
    /// The bridge's resistance, and the counts of the converter.
    fn bridge(self) -> Option<(f64, f64)> {
        match self {
            Self::St4x => None,
            Self::St5 => Some((9.09, 8192.0)),
            Self::St6 => Some((27.0, 65536.0)),
        }
    }

    /// The thermistor's counts at a temperature. `None` without a thermistor, or off its scale.
    pub fn counts(self, celsius: f64) -> Option<u16> {
        let (bridge, full_scale) = self.bridge()?;
        let resistance = R_0 * R_RATIO.powf((T_0 - celsius) / DT);
        let counts = (full_scale / (bridge / resistance + 1.0)).round();
        (1.0..full_scale).contains(&counts).then_some(counts as u16)
    }

    /// The temperature for these counts, to 0.01 °C. `None` without a thermistor, or off its scale.
    pub fn celsius(self, counts: u16) -> Option<f64> {
        let (bridge, full_scale) = self.bridge()?;
        let resistance = bridge / (full_scale / f64::from(counts) - 1.0);
        let celsius = T_0 - DT * (resistance / R_0).ln() / R_RATIO.ln();
        // Adding zero turns -0 into 0.
        celsius.is_finite().then(|| (celsius * 100.0).round() / 100.0 + 0.0)
    }
}
