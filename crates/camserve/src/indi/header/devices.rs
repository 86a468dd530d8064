//! The cards that follow from what the other devices say.

use std::time::SystemTime;

use camfile::UserCard;

use super::keywords::{self, angle, card, real};
use super::sky::{self, Direction, Place, Site};
use crate::indi::snoop::{self, Reading, Role, Snooper};

/// For an exposure that began at `time`.
pub(super) fn cards(snooper: &Snooper, time: SystemTime) -> Vec<UserCard> {
    let number = |role, property, member| snooper.reading(role, property)?.number(member);
    let mount = |property| snooper.reading(Role::Mount, property);
    let place = mount(snoop::COORDINATES).and_then(place);
    let site = mount(snoop::SITE).and_then(site);

    let mut cards = Vec::new();
    if let Some(apparent) = place {
        cards.extend(position(sky::to_j2000(apparent, time)).into_iter().flatten());
    }
    if let Some(site) = site {
        cards.extend(real(keywords::SITELAT, site.latitude, 6));
        cards.extend(real(keywords::SITELONG, site.longitude, 6));
    }
    if let (Some(apparent), Some(site)) = (place, site) {
        let direction = Direction::of(apparent, site, time);
        cards.extend(real(keywords::OBJCTALT, direction.altitude, 2));
        cards.extend(angle(keywords::OBJCTAZ, direction.azimuth, 2));
        cards.extend(direction.airmass().and_then(|it| real(keywords::AIRMASS, it, 4)));
    }
    if let Some(side) = mount(snoop::PIER_SIDE).and_then(pier_side) {
        cards.extend(card(keywords::PIERSIDE, side));
    }
    let focal_length = number(Role::Mount, snoop::OPTICS, "TELESCOPE_FOCAL_LENGTH");
    let aperture = number(Role::Mount, snoop::OPTICS, "TELESCOPE_APERTURE");
    cards.extend(optics(focal_length, aperture));
    if let Some(name) = filter(snooper) {
        cards.extend(card(keywords::FILTER, name));
    }
    if let Some(steps) = number(Role::Focuser, snoop::FOCUS_POSITION, "FOCUS_ABSOLUTE_POSITION") {
        cards.extend(card(keywords::FOCUSPOS, steps.round() as i64));
    }
    for (keyword, role, property, member) in [
        (keywords::FOCUSTEM, Role::Focuser, snoop::FOCUS_TEMPERATURE, "TEMPERATURE"),
        (keywords::ROTATANG, Role::Rotator, snoop::ROTATOR_ANGLE, "ANGLE"),
        (keywords::MPSAS, Role::SkyMeter, snoop::SKY_QUALITY, "SKY_BRIGHTNESS"),
    ] {
        cards.extend(number(role, property, member).and_then(|it| real(keyword, it, 4)));
    }
    cards
}

/// In mm. INDI says 0 for what is not known.
pub(super) fn optics(focal_length: Option<f64>, aperture: Option<f64>) -> Vec<UserCard> {
    let both = [(keywords::FOCALLEN, focal_length), (keywords::APTDIA, aperture)];
    let known = |(keyword, it): (_, Option<f64>)| real(keyword, it.filter(|&it| it > 0.0)?, 3);
    both.into_iter().filter_map(known).collect()
}

fn place(coordinates: &Reading) -> Option<Place> {
    let (hours, dec) = (coordinates.number("RA")?, coordinates.number("DEC")?);
    (hours.abs() <= 24.0 && dec.abs() <= 90.0).then_some(Place { ra: hours * 15.0, dec })
}

/// INDI's longitudes go from 0 to 360.
fn site(site: &Reading) -> Option<Site> {
    let (latitude, east) = (site.number("LAT")?, site.number("LONG")?);
    let longitude = if east > 180.0 { east - 360.0 } else { east };
    (latitude.abs() <= 90.0 && longitude.abs() <= 180.0).then_some(Site { latitude, longitude })
}

fn position(Place { ra, dec }: Place) -> [Option<UserCard>; 5] {
    let sign = if dec < 0.0 { '-' } else { '+' };
    [
        angle(keywords::RA, ra, 6),
        real(keywords::DEC, dec, 6),
        card(keywords::OBJCTRA, sky::sexagesimal(ra / 15.0, 24)),
        card(keywords::OBJCTDEC, format!("{sign}{}", sky::sexagesimal(dec.abs(), 360))),
        card(keywords::EQUINOX, 2000.0),
    ]
}

fn pier_side(side: &Reading) -> Option<&'static str> {
    match (side.is_on("PIER_EAST"), side.is_on("PIER_WEST")) {
        (true, false) => Some("EAST"),
        (false, true) => Some("WEST"),
        _ => None,
    }
}

/// A wheel that is turning has no filter in place.
fn filter(snooper: &Snooper) -> Option<String> {
    const SLOT_NAME: &str = "FILTER_SLOT_NAME_";
    let wheel = snooper.reading(Role::Wheel, snoop::FILTER_SLOT).filter(|it| it.state != "Busy")?;
    let slot = wheel.number("FILTER_SLOT_VALUE")?.round() as usize;
    let names = snooper.reading(Role::Wheel, snoop::FILTER_NAMES)?;
    let name = if names.members.iter().any(|(member, _)| member.starts_with(SLOT_NAME)) {
        names.text(&format!("{SLOT_NAME}{slot}"))?
    } else {
        &names.members.get(slot.checked_sub(1)?)?.1
    };
    (!name.is_empty()).then(|| camfile::printable(name))
}
