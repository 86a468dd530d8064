//! Where the telescope points, as snooped from the mount's driver.

use std::time::SystemTime;

use camcore::imaging::{Header, Keyword};

use super::output::Outbox;
use super::parser::Message;
use super::property::{escape, number};

const COORDINATES: &str = "EQUATORIAL_EOD_COORD";

const RA: Keyword = Keyword::new("RA", "[deg] right ascension of the mount");
const DEC: Keyword = Keyword::new("DEC", "[deg] declination of the mount");
const OBJCTRA: Keyword = Keyword::new("OBJCTRA", "[h m s] right ascension of the mount");
const OBJCTDEC: Keyword = Keyword::new("OBJCTDEC", "[deg m s] declination of the mount");
const EQUINOX: Keyword = Keyword::new("EQUINOX", "[yr] equinox of these coordinates");

/// The start of the epoch J2000, in seconds since 1970.
const J2000: f64 = 946_728_000.0;
const CENTURY: f64 = 36_525.0 * 86_400.0;
const ARCSECOND: f64 = std::f64::consts::PI / 648_000.0;

#[derive(Debug, Default)]
pub(super) struct Mount {
    device: String,
    /// The apparent right ascension in hours and declination in degrees, of date.
    place: Option<(f64, f64)>,
}

impl Mount {
    /// Asks the server for this device's coordinates, unless it has been asked already.
    pub fn follow(&mut self, device: &str, outbox: &Outbox) {
        if device == self.device {
            return;
        }
        *self = Self { device: device.into(), place: None };
        if !device.is_empty() {
            let device = escape(device);
            outbox.send(format!(
                "<getProperties version=\"1.7\" device=\"{device}\" name=\"{COORDINATES}\"/>\n"
            ));
        }
    }

    /// A mount that has failed or gone leaves no coordinates.
    pub fn snoop(&mut self, message: &Message) {
        if message.device != self.device || ![COORDINATES, ""].contains(&message.name.as_str()) {
            return;
        }
        let value = |name| {
            let (_, text) = message.members.iter().find(|(it, _)| it == name)?;
            number(text).ok()
        };
        match message.tag.as_str() {
            "defNumberVector" | "setNumberVector" if message.state != "Alert" => {
                let ra = value("RA").or(self.place.map(|it| it.0));
                let dec = value("DEC").or(self.place.map(|it| it.1));
                self.place = ra.zip(dec).filter(|(ra, dec)| ra.abs() <= 24.0 && dec.abs() <= 90.0);
            }
            "defNumberVector" | "setNumberVector" | "delProperty" => self.place = None,
            _ => {}
        }
    }

    /// The cards for a frame that begins now.
    pub fn header(&self, now: SystemTime) -> Header {
        let mut header = Header::default();
        let Some((hours, degrees)) = self.place else { return header };
        let seconds = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64();
        let (ra, dec) = to_j2000(hours * 15.0, degrees, (seconds - J2000) / CENTURY);
        let rounded = |degrees: f64| (degrees * 1e6).round() / 1e6;
        header.put(RA, rounded(ra) % 360.0);
        header.put(DEC, rounded(dec));
        header.put(OBJCTRA, sexagesimal(ra / 15.0, 24));
        let sign = if dec < 0.0 { '-' } else { '+' };
        header.put(OBJCTDEC, format!("{sign}{}", sexagesimal(dec.abs(), 360)));
        header.put(EQUINOX, 2000.0);
        header
    }
}

fn sexagesimal(value: f64, full_turn: u64) -> String {
    let hundredths = (value * 360_000.0).round() as u64;
    let (whole, minutes) = (hundredths / 360_000 % full_turn, hundredths / 6000 % 60);
    format!("{whole:02} {minutes:02} {:05.2}", (hundredths % 6000) as f64 / 100.0)
}

/// Takes nutation, aberration and precession out of an apparent place, to about an arcsecond. The
/// angles are in degrees, and `t` is in centuries since J2000.
fn to_j2000(ra: f64, dec: f64, t: f64) -> (f64, f64) {
    let angle = |at_start: f64, rate: f64| (at_start + rate * t).to_radians();
    let (node, sun, anomaly) =
        (angle(125.0445, -1934.1363), angle(280.4665, 36000.7698), angle(357.5291, 35999.0503));
    let obliquity = angle(23.439_291, -0.013_004);
    let in_longitude = (-17.2 * node.sin() - 1.32 * (2.0 * sun).sin()) * ARCSECOND;
    let in_obliquity = (9.2 * node.cos() + 0.57 * (2.0 * sun).cos()) * ARCSECOND;
    let true_sun = sun + 1.915_f64.to_radians() * anomaly.sin();

    let (ra, dec) = (ra.to_radians(), dec.to_radians());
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
    (y.atan2(x).to_degrees().rem_euclid(360.0), z.atan2(x.hypot(y)).to_degrees())
}

/// Rotates a vector anticlockwise about the x, y or z axis.
fn rotate(v: &mut [f64; 3], axis: usize, angle: f64) {
    let (a, b, (sin, cos)) = ((axis + 1) % 3, (axis + 2) % 3, angle.sin_cos());
    (v[a], v[b]) = (v[a] * cos - v[b] * sin, v[a] * sin + v[b] * cos);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figures are astropy's, from its frame TETE to FK5, at 1 798 000 000 s since 1970.
    #[test]
    fn an_apparent_place_becomes_j2000_within_an_arcsecond() {
        let cases = [
            ((5.6, -5.4), (83.660_296, -5.417_976)),
            ((2.9, 89.3), (35.725_044, 89.177_496)),
            ((0.005, 0.05), (359.726_967, -0.101_211)),
            ((18.9, 33.0), (283.254_359, 32.966_186)),
        ];
        for ((hours, degrees), (ra, dec)) in cases {
            let ours = to_j2000(hours * 15.0, degrees, (1_798_000_000.0 - J2000) / CENTURY);
            let apart = ((ours.0 - ra) * f64::to_radians(dec).cos()).hypot(ours.1 - dec);
            assert!(apart * 3600.0 < 1.0, "{ours:?} is not {ra}, {dec}");
        }
    }

    #[test]
    fn rounding_carries_over() {
        assert_eq!(sexagesimal(5.5 + 4.25 / 3600.0, 24), "05 30 04.25");
        assert_eq!(sexagesimal(23.999_999_9, 24), "00 00 00.00");
    }
}
