//! What Appendix A of the document says about a camera: its sensors and its safety limits.

use crate::Item;
use crate::names::{self, Name, key};

/// No camera has more sensors than its enable mask has bits.
const MAX_CCDS: i64 = 32;

/// The sensors, and where they lie. Lengths are in metres, and pairs are x and y.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Layout {
    /// The type of the sensors.
    pub model: Option<String>,
    /// A sensor's columns and rows that see light.
    pub pixels: Option<(i64, i64)>,
    /// A sensor's size in the focal plane.
    pub image_area: Option<(f64, f64)>,
    /// The sensors across and down, if they form a grid.
    pub grid: Option<(i64, i64)>,
    /// Each installed sensor.
    pub ccds: Vec<Ccd>,
}

/// One sensor.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Ccd {
    /// Whether it is read out.
    pub is_enabled: bool,
    /// Its serial number.
    pub serial_number: Option<String>,
    /// Where its first pixel lies in the focal plane.
    pub position: Option<(f64, f64)>,
    /// The side on which it has serial register 0.
    pub orientation: Option<String>,
}

impl Layout {
    /// The layout that `items` state. A camera that does not count its sensors has one.
    pub fn of(items: &[Item]) -> Self {
        let count = names::INSTALLED_CCDS.value(items).unwrap_or(1).clamp(0, MAX_CCDS) as u32;
        let mask = names::CCD_ENABLE_MASK.value(items).unwrap_or(-1);
        let ccd = |n| Ccd {
            is_enabled: mask >> n & 1 == 1,
            serial_number: names::CCD_SN.at(n).value(items),
            position: (names::FOCAL_PLANE_X.at(n).value(items))
                .zip(names::FOCAL_PLANE_Y.at(n).value(items)),
            orientation: names::SR0_ORIENTATION.at(n).value(items),
        };
        Self {
            model: names::CCD_MODEL.value(items),
            pixels: (names::SERIAL_ACTIVE_PIXELS.value(items))
                .zip(names::PARALLEL_ACTIVE_PIXELS.value(items)),
            image_area: (names::IMAGE_AREA_SIZE_X.value(items))
                .zip(names::IMAGE_AREA_SIZE_Y.value(items)),
            grid: (names::RECTANGULAR_GRID_X.value(items))
                .zip(names::RECTANGULAR_GRID_Y.value(items))
                .filter(|_| names::RECTANGULAR_CCD_ARRAY.value(items) == Some(true)),
            ccds: (0..count).map(ccd).collect(),
        }
    }

    /// An unbinned pixel's size. `None` outside 1 µm to 1 mm: some files have a wrong image area.
    pub fn pixel_size(&self) -> Option<(f64, f64)> {
        let ((width, height), (columns, rows)) = self.image_area.zip(self.pixels)?;
        let plausible = |size: f64| (1e-6..=1e-3).contains(&size).then_some(size);
        plausible(width / columns as f64).zip(plausible(height / rows as f64))
    }
}

/// The limits that a camera states for its cooling.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The lowest temperature that is safe for the sensor, in °C.
    pub low_temperature: Option<f64>,
    /// The highest pressure at which cooling is safe, in Torr.
    pub high_pressure: Option<f64>,
    /// The highest temperature at which the sensor meets its specification, in °C.
    pub operational_temperature: Option<f64>,
    /// The highest pressure at which the cooler meets its specification, in Torr.
    pub operational_pressure: Option<f64>,
}

impl Limits {
    /// The limits that `items` state.
    pub fn of(items: &[Item]) -> Self {
        Self {
            low_temperature: names::LOW_TEMP_LIMIT.value(items),
            high_pressure: names::HIGH_PRESSURE_LIMIT.value(items),
            operational_temperature: names::OPERATIONAL_TEMP.value(items),
            operational_pressure: names::OPERATIONAL_PRESSURE.value(items),
        }
    }
}

/// Whether an axis is shifted out at both its ends, by its `phasing`.
pub(crate) fn is_split(phasing: Name<String>, items: &[Item]) -> bool {
    phasing.value(items).is_some_and(|it| key(&it).contains("split"))
}

/// How many ports' parts lie across and down a frame. The lengths that are set are one port's.
///
/// A split axis has two. If a split readout selects more ports than that explains, they are assumed
/// to share each serial register evenly.
pub(crate) fn port_grid(items: &[Item]) -> [i64; 2] {
    let [across, down] = [names::SERIAL_PHASING, names::PARALLEL_PHASING]
        .map(|phasing| if is_split(phasing, items) { 2 } else { 1 });
    let mask = names::PORT_SELECT.find(items).and_then(Item::number).filter(|&mask| mask > 0);
    let a_register = mask.map_or(0, |mask| i64::from(mask.count_ones())) / down;
    [if across * down > 1 && a_register > 2 { a_register } else { across }, down]
}
