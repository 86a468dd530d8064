//! The exposures among which `--level` may choose.

use camcore::imaging::Capabilities;

use super::LevelOrder;
use crate::base::failure::{Failure, Result};

/// In seconds. It ends the search on a covered telescope.
const USUAL_LONGEST: f64 = 60.0;
/// In seconds, for a camera that states no shortest exposure.
const LEAST: f64 = 0.00001;
/// Keeps a limit that is a multiple of the step from being rounded to the next one.
const ROUNDING_ERROR: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub struct Times {
    pub shortest: f64,
    pub longest: f64,
    /// The unit in which the camera counts.
    pub step: Option<f64>,
}

impl Times {
    /// Those that the user and the camera both allow. `first` is `-t`.
    pub fn new(order: &LevelOrder, first: f64, camera: &Capabilities) -> Result<Self> {
        let step = camera.exposure_step;
        let mut shortest = order.min_time.unwrap_or(0.0).max(camera.shortest_exposure).max(LEAST);
        let wanted = order.max_time.unwrap_or(USUAL_LONGEST.max(first).max(shortest));
        let mut longest = wanted.min(camera.longest_exposure.unwrap_or(wanted));
        if let Some(step) = step {
            shortest = multiple((shortest / step - ROUNDING_ERROR).ceil(), step);
            longest = multiple((longest / step + ROUNDING_ERROR).floor(), step);
        }
        if shortest > longest {
            return Err(Failure::usage(format!(
                "no exposure is left for --level: the shortest allowed is {shortest} s, and the \
                 longest {longest} s"
            )));
        }
        Ok(Self { shortest, longest, step })
    }

    /// The allowed exposure that is nearest to so many seconds.
    pub fn nearest(&self, seconds: f64) -> f64 {
        // More than three digits would only make names and headers harder to read.
        let short = format!("{seconds:.2e}").parse().unwrap_or(seconds);
        let stepped = self.step.map_or(short, |step| multiple((short / step).round(), step));
        stepped.clamp(self.shortest, self.longest)
    }
}

/// Their product as its decimal digits read, which 7 × 0.01 is not.
fn multiple(steps: f64, step: f64) -> f64 {
    (steps * step * 1e9).round() / 1e9
}
