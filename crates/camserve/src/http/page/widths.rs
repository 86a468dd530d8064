//! The star widths of the last frames. Only those of one star at one binning can be compared.

use std::collections::VecDeque;

use camcore::imaging::Binning;

use super::star::Star;
use crate::settings::Settings;

const KEPT: usize = 100;
/// From one frame to the next, a star may move by so many of its widths, or at least so many pixels.
const DRIFT_WIDTHS: f64 = 3.0;
const DRIFT_PIXELS: f64 = 10.0;

#[derive(Clone, Copy)]
struct Measurement {
    /// The number of the first frame that had this star at this binning.
    series: u32,
    binning: Binning,
    /// On the sensor, in unbinned pixels.
    place: (f64, f64),
    width: f64,
}

impl Measurement {
    fn is_same_star(&self, earlier: &Self) -> bool {
        let apart = (self.place.0 - earlier.place.0).hypot(self.place.1 - earlier.place.1);
        let allowed = DRIFT_PIXELS.max(DRIFT_WIDTHS * self.width.max(earlier.width));
        self.binning == earlier.binning && apart <= allowed
    }
}

/// Each frame's number, with its star.
#[derive(Default)]
pub(super) struct Widths(VecDeque<(u32, Option<Measurement>)>);

impl Widths {
    pub fn add(&mut self, frame: u32, star: Option<Star>, settings: &Settings) {
        let (binning, origin) = (settings.binning, settings.subframe.map(|it| (it.x, it.y)));
        let (left, top) = origin.unwrap_or_default();
        let measured = star.map(|star| {
            let x = (f64::from(left) + star.x) * f64::from(binning.x);
            let y = (f64::from(top) + star.y) * f64::from(binning.y);
            let new = Measurement { series: frame, binning, place: (x, y), width: star.width };
            let earlier = self.newest_first().find(|it| new.is_same_star(it));
            Measurement { series: earlier.map_or(frame, |it| it.series), ..new }
        });
        if self.0.len() == KEPT {
            self.0.pop_front();
        }
        self.0.push_back((frame, measured));
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Those of the star that was measured last, with a gap for each frame that had no star.
    pub fn of_last_star(&self) -> Vec<(u32, Option<f64>)> {
        let series = self.newest_first().next().map(|it| it.series);
        let belongs = |(frame, measured): &&(u32, Option<Measurement>)| match measured {
            Some(measured) => Some(measured.series) == series,
            None => Some(*frame) > series,
        };
        self.0.iter().filter(belongs).map(|(frame, it)| (*frame, it.map(|it| it.width))).collect()
    }

    fn newest_first(&self) -> impl Iterator<Item = Measurement> {
        self.0.iter().rev().filter_map(|(_, measured)| *measured)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_star_or_binning_has_its_own_series() {
        let mut widths = Widths::default();
        let mut add = |frame, (x, y), width, binning: &str, subframe: Option<&str>| {
            let mut settings = Settings::new(1.0);
            settings.binning = binning.parse().unwrap();
            settings.subframe = subframe.map(|it| it.parse().unwrap());
            let star = Star { x, y, width, flux: 1.0, peak: 1 };
            widths.add(frame, (width > 0.0).then_some(star), &settings);
            widths.of_last_star()
        };
        add(1, (100.0, 50.0), 4.0, "1", None);
        assert_eq!(add(2, (0.0, 0.0), 0.0, "1", None), [(1, Some(4.0)), (2, None)]);
        assert_eq!(add(3, (300.0, 50.0), 2.0, "1", None), [(3, Some(2.0))]);
        assert_eq!(add(4, (50.0, 25.0), 3.0, "2", None), [(4, Some(3.0))]);
        let again = add(5, (27.0, 24.0), 3.5, "1", Some("76,26,48,48"));
        assert_eq!(again, [(1, Some(4.0)), (2, None), (5, Some(3.5))]);
    }
}
