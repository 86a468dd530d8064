//! Where an apparent place lies in J2000, and where it stands in the observer's sky.

use std::time::SystemTime;

/// The start of the epoch J2000, in seconds since 1970.
const J2000: f64 = 946_728_000.0;
const CENTURY: f64 = 36_525.0 * 86_400.0;
const ARCSECOND: f64 = std::f64::consts::PI / 648_000.0;

/// Right ascension and declination, in degrees.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub ra: f64,
    pub dec: f64,
}

/// In degrees, to the north and to the east.
#[derive(Debug, Clone, Copy)]
pub(super) struct Site {
    pub latitude: f64,
    pub longitude: f64,
}

/// In degrees, without refraction. The azimuth counts from north through east.
#[derive(Debug, Clone, Copy)]
pub(super) struct Direction {
    pub altitude: f64,
    pub azimuth: f64,
}

impl Direction {
    pub fn of(apparent: Place, site: Site, time: SystemTime) -> Self {
        let days = centuries(time) * 36_525.0;
        let sidereal_time = 280.460_618_37 + 360.985_647_366_29 * days + site.longitude;
        let (hour_angle, dec) =
            ((sidereal_time - apparent.ra).to_radians(), apparent.dec.to_radians());
        let mut v = [dec.cos() * hour_angle.cos(), dec.cos() * hour_angle.sin(), dec.sin()];
        rotate(&mut v, 1, (site.latitude - 90.0).to_radians());
        let [south, west, up] = v;
        Self {
            altitude: up.atan2(south.hypot(west)).to_degrees(),
            azimuth: (-west).atan2(-south).to_degrees().rem_euclid(360.0),
        }
    }

    /// For a uniform atmosphere whose height is 1/750 of the Earth's radius, as INDI takes it. Below
    /// the horizon there is none.
    pub fn airmass(self) -> Option<f64> {
        const RADIUS: f64 = 750.0;
        let along = RADIUS * self.altitude.to_radians().sin();
        (self.altitude >= 0.0).then(|| (along * along + 2.0 * RADIUS + 1.0).sqrt() - along)
    }
}

/// Since J2000.
fn centuries(time: SystemTime) -> f64 {
    let seconds = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64();
    (seconds - J2000) / CENTURY
}

/// As `05 30 04.25`.
pub(super) fn sexagesimal(value: f64, full_turn: u64) -> String {
    let hundredths = (value * 360_000.0).round() as u64;
    let (whole, minutes) = (hundredths / 360_000 % full_turn, hundredths / 6000 % 60);
    format!("{whole:02} {minutes:02} {:05.2}", (hundredths % 6000) as f64 / 100.0)
}

/// Takes nutation, aberration and precession out of an apparent place, to about an arcsecond.
pub(super) fn to_j2000(apparent: Place, time: SystemTime) -> Place {
    let t = centuries(time);
    let angle = |at_start: f64, rate: f64| (at_start + rate * t).to_radians();
    let (node, sun, anomaly) =
        (angle(125.0445, -1934.1363), angle(280.4665, 36000.7698), angle(357.5291, 35999.0503));
    let obliquity = angle(23.439_291, -0.013_004);
    let in_longitude = (-17.2 * node.sin() - 1.32 * (2.0 * sun).sin()) * ARCSECOND;
    let in_obliquity = (9.2 * node.cos() + 0.57 * (2.0 * sun).cos()) * ARCSECOND;
    let true_sun = sun + 1.915_f64.to_radians() * anomaly.sin();

    let (ra, dec) = (apparent.ra.to_radians(), apparent.dec.to_radians());
    let mut v = [dec.cos() * ra.cos(), dec.cos() * ra.sin(), dec.sin()];
    // Nutation and aberration are simplest in the plane of the ecliptic.
    rotate(&mut v, 0, -obliquity - in_obliquity);
    rotate(&mut v, 2, -in_longitude);
    v[0] -= 20.4955 * ARCSECOND * true_sun.sin();
    v[1] += 20.4955 * ARCSECOND * true_sun.cos();
    rotate(&mut v, 0, obliquity);
    // The three angles of the IAU's 1976 precession, undone.
    let precession = |linear: f64, square: f64| (linear + square * t) * t * ARCSECOND;
    rotate(&mut v, 2, -precession(2306.2181, 1.09468));
    rotate(&mut v, 1, precession(2004.3109, -0.42665));
    rotate(&mut v, 2, -precession(2306.2181, 0.30188));
    let [x, y, z] = v;
    Place { ra: y.atan2(x).to_degrees().rem_euclid(360.0), dec: z.atan2(x.hypot(y)).to_degrees() }
}

/// Rotates a vector anticlockwise about the x, y or z axis.
fn rotate(v: &mut [f64; 3], axis: usize, angle: f64) {
    let (a, b, (sin, cos)) = ((axis + 1) % 3, (axis + 2) % 3, angle.sin_cos());
    (v[a], v[b]) = (v[a] * cos - v[b] * sin, v[a] * sin + v[b] * cos);
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn time() -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(1_798_000_000)
    }

    /// The figures are astropy's, from its frame TETE to FK5.
    #[test]
    fn an_apparent_place_becomes_j2000_within_an_arcsecond() {
        let cases = [
            ((5.6, -5.4), (83.660_296, -5.417_976)),
            ((2.9, 89.3), (35.725_044, 89.177_496)),
            ((0.005, 0.05), (359.726_967, -0.101_211)),
            ((18.9, 33.0), (283.254_359, 32.966_186)),
        ];
        for ((hours, degrees), (ra, dec)) in cases {
            let ours = to_j2000(Place { ra: hours * 15.0, dec: degrees }, time());
            let apart = ((ours.ra - ra) * f64::to_radians(dec).cos()).hypot(ours.dec - dec);
            assert!(apart * 3600.0 < 1.0, "{ours:?} is not {ra}, {dec}");
        }
    }

    /// The figures are astropy's, from its frame TETE to AltAz.
    #[test]
    fn a_place_stands_where_astropy_sees_it() {
        let cases = [
            ((84.0, -5.4), (46.2, 8.8), (0.781, 261.362)),
            ((200.0, 33.0), (46.2, 8.8), (61.769, 106.186)),
            ((30.0, -60.0), (-30.2, -70.7), (41.799, 214.537)),
            ((300.0, 10.0), (-30.2, -70.7), (-53.786, 242.952)),
        ];
        for ((ra, dec), (latitude, longitude), (altitude, azimuth)) in cases {
            let ours = Direction::of(Place { ra, dec }, Site { latitude, longitude }, time());
            assert!((ours.altitude - altitude).abs() < 0.01, "{ours:?}");
            assert!((ours.azimuth - azimuth).abs() < 0.01, "{ours:?}");
        }
    }

    #[test]
    fn the_airmass_is_about_the_secant_and_ends_at_the_horizon() {
        let airmass = |altitude| Direction { altitude, azimuth: 0.0 }.airmass();
        assert_eq!(airmass(90.0), Some(1.0));
        assert!((airmass(30.0).unwrap() - 1.996).abs() < 0.001);
        assert_eq!(airmass(-1.0), None);
    }

    #[test]
    fn rounding_carries_over() {
        assert_eq!(sexagesimal(5.5 + 4.25 / 3600.0, 24), "05 30 04.25");
        assert_eq!(sexagesimal(23.999_999_9, 24), "00 00 00.00");
    }
}
