//! All properties, as clients see them.

use std::ops::{Index, IndexMut};

use camcore::imaging::CoolingRules;

use super::catalog::Id;
use super::config::{Choices, Config};
use super::output::{self, Outbox};
use super::property::{Property, State, escape};
use crate::error::Error;

/// In µm. Zero leaves it to the camera.
const LARGEST_PIXEL: f64 = 10_000.0;
/// In °C a minute. Zero is no ramp.
const FASTEST_RAMP: f64 = 6000.0;
/// In mm, for a focal length or an aperture. Zero is unknown.
const LARGEST_OPTICS: f64 = 1_000_000.0;
/// The devices that are snooped until a client names others, as in INDI's own drivers.
pub(super) const USUAL_DEVICES: [&str; 5] =
    ["Telescope Simulator", "Filter Simulator", "Focuser Simulator", "Rotator Simulator", "SQM"];

#[derive(Debug)]
pub(super) struct Panel {
    pub device: String,
    pub outbox: Outbox,
    properties: Vec<Property>,
}

impl Index<Id> for Panel {
    type Output = Property;

    fn index(&self, id: Id) -> &Property {
        &self.properties[id as usize]
    }
}

impl IndexMut<Id> for Panel {
    fn index_mut(&mut self, id: Id) -> &mut Property {
        &mut self.properties[id as usize]
    }
}

impl Panel {
    /// It has what is there without a camera, and sends nothing yet.
    pub fn new(config: &Config, outbox: Outbox) -> Self {
        let properties = Id::ALL.iter().copied().map(Property::new).collect();
        let mut panel = Self { device: config.device.clone(), outbox, properties };
        panel[Id::Connection].choose(1);
        let info = [&config.device, &config.program, env!("CARGO_PKG_VERSION")];
        panel[Id::DriverInfo].set_texts(info).is_writable = false;
        panel.set_interface(config.has_guide_relays);
        panel[Id::PixelSize].limit([0.0..=LARGEST_PIXEL, 0.0..=LARGEST_PIXEL]);
        let CoolingRules { settled_within, drifted_beyond, .. } = CoolingRules::default();
        panel[Id::Ramp]
            .set_numbers([0.0, settled_within])
            .limit([0.0..=FASTEST_RAMP, 0.1..=drifted_beyond]);
        panel[Id::ActiveDevices].set_texts(USUAL_DEVICES);
        panel[Id::Scope].limit([0.0..=LARGEST_OPTICS, 0.0..=LARGEST_OPTICS]);
        let levels = config.antiblooming_levels.iter();
        panel[Id::Antiblooming]
            .name_members(levels.map(|it| (format!("ABG_{}", it.to_ascii_uppercase()), it)));
        let home = std::env::home_dir().unwrap_or_default();
        panel[Id::UploadSettings].set_texts([&home.to_string_lossy(), "IMAGE_XXX"]);
        for id in [Id::Connection, Id::DriverInfo, Id::PixelSize, Id::ActiveDevices, Id::Scope] {
            panel[id].is_defined = true;
        }
        panel[Id::Config].is_defined = config.file.is_some();
        panel.show_choices(&config.choices);
        panel.show_choices(&config.given);
        panel
    }

    /// Clients sort devices by this mask: 2 is a camera, and 4 a guide port.
    pub fn set_interface(&mut self, has_guide_relays: bool) {
        self[Id::DriverInfo].members[3].text = if has_guide_relays { "6" } else { "2" }.into();
    }

    /// Takes over those choices that are there.
    pub fn show_choices(&mut self, choices: &Choices) {
        for (id, text) in [
            (Id::Port, &choices.address),
            (Id::Mode, &choices.mode),
            (Id::HeadOffset, &choices.head_offset),
        ] {
            if let Some(text) = &text {
                self[id].set_texts([text]).is_defined = true;
            }
        }
        if let Some(is_simulated) = choices.is_simulated {
            self[Id::Simulation].choose(usize::from(!is_simulated)).is_defined = true;
        }
        if let Some((width, height)) = choices.pixel_size {
            self[Id::PixelSize].set_numbers([width, height]);
        }
        if let Some(rate) = choices.cooling_rate {
            self[Id::Ramp].members[0].number = rate.min(FASTEST_RAMP);
        }
        let mut levels = self[Id::Antiblooming].members.iter();
        if let Some(level) = levels.position(|it| Some(&it.label) == choices.antiblooming.as_ref())
        {
            self[Id::Antiblooming].choose(level).is_defined = true;
        }
    }

    pub fn choices(&self) -> Choices {
        let offered = |id: Id| Some(&self[id]).filter(|it| it.is_defined);
        let [width, height] = self[Id::PixelSize].numbers();
        // One side alone stands for a square pixel.
        let side = |it: f64| if it > 0.0 { it } else { width.max(height) };
        Choices {
            address: offered(Id::Port).map(|it| it.text(0).into()),
            is_simulated: offered(Id::Simulation).map(|it| it.chosen() == Some(0)),
            mode: offered(Id::Mode).map(|it| it.text(0).into()),
            pixel_size: Some((side(width), side(height))).filter(|it| it.0 > 0.0),
            cooling_rate: Some(self[Id::Ramp].members[0].number).filter(|&it| it > 0.0),
            antiblooming: offered(Id::Antiblooming)
                .and_then(|it| Some(it.members[it.chosen()?].label.clone())),
            head_offset: offered(Id::HeadOffset).map(|it| it.text(0).into()),
        }
    }

    /// Answers `getProperties`. An empty name asks for all.
    pub fn list(&self, name: &str) {
        let is_asked = |it: &&Property| name.is_empty() || it.id.spec().name == name;
        let asked = self.properties.iter().filter(|it| it.is_defined).filter(is_asked);
        self.outbox.send(asked.map(|it| it.xml("def", &self.device)).collect());
    }

    pub fn define(&mut self, id: Id) {
        self[id].is_defined = true;
        self.list(id.spec().name);
    }

    pub fn delete(&mut self, id: Id) {
        if std::mem::take(&mut self[id].is_defined) {
            let (device, name) = (escape(&self.device), id.spec().name);
            self.outbox.send(format!("<delProperty device=\"{device}\" name=\"{name}\"/>\n"));
        }
    }

    /// Sends clients the property's values.
    pub fn publish(&mut self, id: Id, state: State) {
        self[id].state = state;
        self[id].alert = None;
        self.send(id);
    }

    /// Takes what a client has asked for.
    pub fn accept(&mut self, new: Property) {
        let id = new.id;
        self[id] = new;
        self.publish(id, State::Ok);
    }

    pub fn alert(&mut self, id: Id, error: &Error) {
        self[id].fail(error);
        self.send(id);
    }

    /// Adds a line to the client's log.
    pub fn log(&self, text: &str) {
        self.outbox.send(output::message(&self.device, text));
    }

    fn send(&self, id: Id) {
        if self[id].is_defined {
            self.outbox.send(self[id].xml("set", &self.device));
        }
    }
}
