//! What the mount and the other devices say of themselves, as overheard through the server.
//!
//! A device reports only a change, and the server never says that one has gone. So each is asked
//! again at every exposure, and one that stays silent loses its values.

use std::time::Duration;

use tokio::time::Instant;

use super::output::Outbox;
use super::parser::Message;
use super::property::{Property, escape, number};

/// How long a device has to answer, before it is asked again or given up.
const ANSWER_TIME: Duration = Duration::from_secs(3);
/// A later answer no longer says how things stood when the exposure began.
const LATEST_ANSWER: Duration = Duration::from_secs(10);
const MOST_UNANSWERED: u8 = 2;
/// Of one property. A filter wheel has one for each slot.
const MOST_MEMBERS: usize = 256;

/// In the order of `ACTIVE_DEVICES`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    Mount,
    Wheel,
    Focuser,
    Rotator,
    SkyMeter,
}

pub(super) const COORDINATES: &str = "EQUATORIAL_EOD_COORD";
pub(super) const SITE: &str = "GEOGRAPHIC_COORD";
pub(super) const PIER_SIDE: &str = "TELESCOPE_PIER_SIDE";
pub(super) const OPTICS: &str = "TELESCOPE_INFO";
pub(super) const FILTER_SLOT: &str = "FILTER_SLOT";
pub(super) const FILTER_NAMES: &str = "FILTER_NAME";
pub(super) const FOCUS_POSITION: &str = "ABS_FOCUS_POSITION";
pub(super) const FOCUS_TEMPERATURE: &str = "FOCUS_TEMPERATURE";
pub(super) const ROTATOR_ANGLE: &str = "ABS_ROTATOR_ANGLE";
pub(super) const SKY_QUALITY: &str = "SKY_QUALITY";
/// A disconnected driver may still answer for its other properties, with their last values.
const CONNECTION: &str = "CONNECTION";

/// The properties that are followed, for each [`Role`].
const FOLLOWED: [&[&str]; 5] = [
    &[CONNECTION, COORDINATES, SITE, PIER_SIDE, OPTICS],
    &[CONNECTION, FILTER_SLOT, FILTER_NAMES],
    &[CONNECTION, FOCUS_POSITION, FOCUS_TEMPERATURE],
    &[CONNECTION, ROTATOR_ANGLE],
    &[CONNECTION, SKY_QUALITY],
];

/// The values of another device's property.
#[derive(Debug, Clone, Default)]
pub(super) struct Reading {
    pub state: String,
    /// Each one's name and text.
    pub members: Vec<(String, String)>,
}

impl Reading {
    pub fn text(&self, member: &str) -> Option<&str> {
        self.members.iter().find(|(name, _)| name == member).map(|(_, text)| text.as_str())
    }

    pub fn number(&self, member: &str) -> Option<f64> {
        number(self.text(member)?).ok()
    }

    pub fn is_on(&self, member: &str) -> bool {
        self.text(member) == Some("On")
    }

    /// An update may leave out the state, and some of the members.
    fn update(&mut self, message: &Message) {
        if !message.state.is_empty() {
            self.state.clone_from(&message.state);
        }
        for (name, text) in &message.members {
            match self.members.iter().position(|(old, _)| old == name) {
                Some(place) => self.members[place].1.clone_from(text),
                None if self.members.len() < MOST_MEMBERS => {
                    self.members.push((name.clone(), text.clone()));
                }
                None => {}
            }
        }
    }
}

#[derive(Debug)]
struct Followed {
    name: &'static str,
    latest: Option<Reading>,
    /// As it was when the last exposure began, or in the answer to that exposure's request.
    at_start: Option<Reading>,
    is_answer_due: bool,
}

#[derive(Debug)]
struct Device {
    name: String,
    properties: Vec<Followed>,
    /// The requests since it was last heard.
    unanswered: u8,
}

impl Device {
    fn new(name: &str, followed: &[&'static str]) -> Self {
        let unheard = |&name| Followed { name, latest: None, at_start: None, is_answer_due: false };
        Self {
            name: name.into(),
            properties: followed.iter().map(unheard).collect(),
            unanswered: 0,
        }
    }

    fn request(&self, outbox: &Outbox) {
        if self.name.is_empty() || outbox.is_behind() {
            return;
        }
        let device = escape(&self.name);
        let request = |Followed { name, .. }: &Followed| {
            format!("<getProperties version=\"1.7\" device=\"{device}\" name=\"{name}\"/>\n")
        };
        outbox.send(self.properties.iter().map(request).collect());
    }

    /// Gives up its values, if it has left too many requests unanswered.
    fn forget_if_silent(&mut self) {
        if self.unanswered < MOST_UNANSWERED {
            return;
        }
        for property in &mut self.properties {
            property.latest = None;
            property.at_start = None;
        }
    }

    fn is_overdue(&self) -> bool {
        self.unanswered > 0 && self.properties.iter().any(|it| it.latest.is_some())
    }

    fn note(&mut self, message: &Message, is_in_time: bool) {
        let is_deletion = message.tag == "delProperty";
        let is_definition = message.tag.starts_with("def");
        if !is_deletion && !is_definition && !message.tag.starts_with("set") {
            return;
        }
        for property in &mut self.properties {
            let is_whole_device = is_deletion && message.name.is_empty();
            if property.name != message.name && !is_whole_device {
                continue;
            }
            if is_deletion || is_definition {
                property.latest = None;
            }
            if !is_deletion {
                property.latest.get_or_insert_default().update(message);
                self.unanswered = 0;
            }
            if property.is_answer_due && is_in_time {
                property.at_start.clone_from(&property.latest);
            }
            property.is_answer_due = false;
        }
    }

    fn at_start(&self, name: &str) -> Option<&Reading> {
        self.properties.iter().find(|it| it.name == name)?.at_start.as_ref()
    }
}

#[derive(Debug)]
pub(super) struct Snooper {
    devices: [Device; 5],
    exposure_began: Option<Instant>,
    last_request: Option<Instant>,
}

impl Snooper {
    pub fn new() -> Self {
        let devices = FOLLOWED.map(|followed| Device::new("", followed));
        Self { devices, exposure_began: None, last_request: None }
    }

    /// Subscribes to those devices in `ACTIVE_DEVICES` that are new.
    pub fn follow(&mut self, active: &Property, outbox: &Outbox) {
        for (place, device) in self.devices.iter_mut().enumerate() {
            if device.name != active.text(place) {
                *device = Device::new(active.text(place), FOLLOWED[place]);
                device.request(outbox);
            }
        }
    }

    /// Subscribes again, since a chained server that was not there the first time knows nothing of it.
    pub fn renew(&self, outbox: &Outbox) {
        for device in &self.devices {
            device.request(outbox);
        }
    }

    /// Gives a new exposure the latest values, and asks each device for fresh ones.
    pub fn begin_exposure(&mut self, outbox: &Outbox) {
        for device in &mut self.devices {
            device.forget_if_silent();
            for property in &mut device.properties {
                property.at_start.clone_from(&property.latest);
                property.is_answer_due = true;
            }
            device.request(outbox);
            device.unanswered = device.unanswered.saturating_add(1);
        }
        self.exposure_began = Some(Instant::now());
        self.last_request = self.exposure_began;
    }

    /// When to [retry](Self::retry) the devices that have values and have not answered.
    pub fn deadline(&self) -> Option<Instant> {
        let is_waiting = self.devices.iter().any(Device::is_overdue);
        self.last_request.filter(|_| is_waiting).map(|asked| asked + ANSWER_TIME)
    }

    /// Asks those devices again, or drops their values if that was the last try.
    pub fn retry(&mut self, outbox: &Outbox) {
        for device in &mut self.devices {
            device.forget_if_silent();
            if device.is_overdue() {
                device.request(outbox);
                device.unanswered += 1;
            }
        }
        self.last_request = Some(Instant::now());
    }

    /// Takes any message that is not for this driver.
    pub fn note(&mut self, message: &Message) {
        let is_in_time = self.exposure_began.is_some_and(|it| it.elapsed() <= LATEST_ANSWER);
        for device in &mut self.devices {
            if !device.name.is_empty() && device.name == message.device {
                device.note(message, is_in_time);
            }
        }
    }

    /// A property as it stood when the last exposure began, unless it or its device had failed.
    pub fn reading(&self, role: Role, name: &str) -> Option<&Reading> {
        let device = &self.devices[role as usize];
        let is_disconnected = device.at_start(CONNECTION).is_some_and(|it| it.is_on("DISCONNECT"));
        device.at_start(name).filter(|it| it.state != "Alert" && !is_disconnected)
    }
}
