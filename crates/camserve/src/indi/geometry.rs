//! The frame and the binning, as properties.

use camcore::imaging::{Binning, Subframe};

use super::catalog::Id;
use super::parser::Message;
use super::property::Property;
use crate::error::Result;
use crate::sensor::Sensor;
use crate::settings::Settings;

/// A frame or a binning as a client's message means it, unless no exposure could have it.
pub(super) fn checked(mut new: Property, message: &Message, sensor: &Sensor) -> Result<Property> {
    for member in &mut new.members {
        member.number = member.number.round();
    }
    // Where the axes cannot differ, one that is sent alone takes the other with it.
    if new.id == Id::Binning && !sensor.has_unequal_binnings() {
        let is_sent = |name: &str| message.members.iter().any(|it| it.0.eq_ignore_ascii_case(name));
        let sent: Vec<_> = new.members.iter().filter(|it| is_sent(&it.name)).collect();
        if let [only] = sent[..] {
            let number = only.number;
            new.set_numbers([number; 2]);
        }
    }
    new.check_limits()?;
    let mut trial = Settings::new(*sensor.exposures.start());
    if new.id == Id::Frame {
        trial.subframe = Some(subframe(&new, Binning::NONE));
    } else {
        trial.binning = binning(&new);
    }
    sensor.request(&trial).map(|_| new)
}

pub(super) fn binning(property: &Property) -> Binning {
    let [x, y] = property.numbers().map(|it| it as u32);
    Binning { x, y }
}

/// INDI counts a frame in unbinned pixels.
pub(super) fn subframe(property: &Property, by: Binning) -> Subframe {
    let [x, y, width, height] = property.numbers().map(|it| it as u32);
    Subframe { x: x / by.x, y: y / by.y, width: width / by.x, height: height / by.y }
}
