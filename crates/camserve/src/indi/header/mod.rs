//! What a frame's header says about the target, the telescope and the site.

mod client;
mod devices;
mod keywords;
mod sky;

use std::time::SystemTime;

use camcore::imaging::Binning;
use camfile::{Keyword, UserCard};

pub(super) use self::client::ClientCards;
use self::keywords::{card, real};
use super::catalog::Id;
use super::panel::{Panel, USUAL_DEVICES};
use super::snoop::{self, Role, Snooper};
use crate::sensor::Sensor;

/// The arcseconds that 1 µm takes at a focal length of 1 mm.
const PLATE_SCALE: f64 = 206.264_806;

/// Keywords that only make sense together, so that one source must give them all.
struct Topic {
    keys: &'static [&'static str],
    /// Keywords that are computed from those, and so are dropped with them.
    derived: &'static [&'static str],
}

const HORIZON: &[&str] = &["OBJCTALT", "OBJCTAZ", "AIRMASS"];
const TOPICS: [Topic; 4] = [
    Topic { keys: &["RA", "DEC", "OBJCTRA", "OBJCTDEC", "EQUINOX"], derived: HORIZON },
    Topic { keys: &["SITELAT", "SITELONG"], derived: HORIZON },
    Topic { keys: &["OBJCTALT", "OBJCTAZ"], derived: &["AIRMASS"] },
    Topic { keys: &["FOCALLEN", "APTDIA", "SCALE"], derived: &[] },
];

impl Topic {
    /// The usual equinox says nothing of where the telescope points.
    fn is_raised_by(&self, card: &UserCard) -> bool {
        let is_usual_equinox = card.key() == "EQUINOX" && card.value().as_number() == Some(2000.0);
        self.keys.contains(&card.key()) && !is_usual_equinox
    }

    fn covers(&self, card: &UserCard) -> bool {
        self.keys.contains(&card.key()) || self.derived.contains(&card.key())
    }
}

/// The cards of several sources. Of two that speak of one key or one topic, the earlier wins.
fn merge<const N: usize>(sources: [Vec<UserCard>; N]) -> Vec<UserCard> {
    let mut merged: Vec<UserCard> = Vec::new();
    for mut source in sources {
        for topic in TOPICS.iter().filter(|it| merged.iter().any(|card| it.is_raised_by(card))) {
            source.retain(|card| !topic.covers(card));
        }
        source.retain(|card| card.may_repeat() || merged.iter().all(|it| it.key() != card.key()));
        merged.extend(source);
    }
    merged
}

/// All that was known when an exposure began, but for the other devices, which may answer later.
#[derive(Debug)]
pub(super) struct Description {
    began: SystemTime,
    /// From the clients, the operator and the panel, in that order of rank.
    given: Vec<UserCard>,
    mount: String,
    /// The width and height of one of the sensor's own pixels, in µm.
    unbinned_pixel: Option<(f64, f64)>,
    /// The width of one of the frame's pixels, in µm.
    pixel_width: Option<f64>,
    reserved: &'static [Keyword],
}

impl Description {
    /// `files` has the operator's cards and the camera's keywords.
    pub fn new(
        clients: &ClientCards,
        files: &camfile::Options,
        panel: &Panel,
        sensor: &Sensor,
        binning: Binning,
    ) -> Self {
        let [focal_length, aperture] = panel[Id::Scope].numbers();
        let optics = devices::optics(Some(focal_length), Some(aperture));
        let (across, down) = (f64::from(sensor.base_binning.x), f64::from(sensor.base_binning.y));
        Self {
            began: SystemTime::now(),
            given: merge([clients.cards().into(), files.cards.clone(), optics]),
            mount: panel[Id::ActiveDevices].text(Role::Mount as usize).into(),
            unbinned_pixel: sensor
                .pixel_size
                .map(|(width, height)| (width / across, height / down)),
            pixel_width: sensor.pixel_size.map(|(width, _)| width * f64::from(binning.x)),
            reserved: files.reserved,
        }
    }

    /// The cards for the frame's file, besides the camera's own.
    pub fn cards(&self, snooper: &Snooper) -> Vec<UserCard> {
        let snooped = devices::cards(snooper, self.began);
        let mut cards = merge([self.given.clone(), snooped, self.equipment(snooper)]);
        let value = |key| cards.iter().find(|it| it.key() == key).map(UserCard::value);
        let focal_length = value("FOCALLEN").and_then(|it| it.as_number()).filter(|&it| it > 0.0);
        if let (Some(focal_length), Some(width), None) =
            (focal_length, self.pixel_width, value("SCALE"))
        {
            cards.extend(real(keywords::SCALE, PLATE_SCALE * width / focal_length, 5));
        }
        cards.retain(|card| self.reserved.iter().all(|it| it.name != card.key()));
        cards
    }

    fn equipment(&self, snooper: &Snooper) -> Vec<UserCard> {
        let mut cards = Vec::new();
        // The default name is that of INDI's simulator, which may not be running.
        let is_chosen = !["", USUAL_DEVICES[Role::Mount as usize]].contains(&self.mount.as_str());
        if is_chosen || snooper.reading(Role::Mount, snoop::COORDINATES).is_some() {
            cards.extend(card(keywords::TELESCOP, camfile::printable(&self.mount)));
        }
        if let Some((width, height)) = self.unbinned_pixel {
            cards.extend(real(keywords::PIXSIZE1, width, 4));
            cards.extend(real(keywords::PIXSIZE2, height, 4));
        }
        cards
    }
}
