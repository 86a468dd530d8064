//! Saving and loading the panel's settings.

mod file;

use std::path::PathBuf;
use std::{fs, io};

use camcore::{FailureClass, imaging};

use super::catalog::Id;
use super::config::{Choices, Config};
use super::panel::Panel;
use super::parser::Message;
use super::property::Property;
use super::upload;
use crate::error::{Error, Result};

/// Refuses a value that one of the [saved settings](Id::SAVED) cannot have.
pub(super) fn check(setting: &Property) -> Result<()> {
    match setting.id {
        Id::UploadSettings => upload::template(setting.text(1)).map(drop),
        Id::HeadOffset => head_offset(setting).map(drop),
        _ => setting.check_limits(),
    }
}

/// It is text, because Ekos would take a number of this name for its own control of the offset.
pub(super) fn head_offset(setting: &Property) -> Result<Option<u8>> {
    match setting.text(0) {
        "" => Ok(None),
        typed => typed.parse().map(Some).map_err(|_| {
            Error::Invalid(format!("a head offset is from 0 to 255, or empty, not {typed:.40}"))
        }),
    }
}

/// What a file holds.
#[derive(Debug, Default)]
pub(super) struct Contents {
    entries: Vec<Message>,
    settings: Vec<Property>,
    /// The entries for [settings that a camera has to check](Id::SAVED_FOR_CAMERA).
    pub for_camera: Vec<Message>,
    /// The names of all that means nothing to this driver.
    skipped: Vec<String>,
}

#[derive(Debug)]
pub(super) struct Saved {
    path: PathBuf,
    defaults: Vec<Property>,
    given: Choices,
}

impl Saved {
    /// What the panel holds now counts as the defaults.
    pub fn new(config: Config, panel: &Panel) -> Option<Self> {
        let defaults = Id::SAVED.map(|id| panel[id].clone()).into();
        Some(Self { path: config.file?, defaults, given: config.given })
    }

    /// Takes all of the file's [settings](Id::SAVED) or none, and sends no values.
    pub fn load(&self, panel: &mut Panel) -> Result<Contents> {
        let contents = self.read(panel)?;
        for saved in &contents.settings {
            panel[saved.id].members.clone_from(&saved.members);
        }
        panel.show_choices(&self.given);
        Ok(contents)
    }

    /// A line about what was skipped, if anything was.
    pub fn skipped(&self, contents: &Contents) -> Option<String> {
        let (path, names) = (self.path.display(), contents.skipped.join(", "));
        (!names.is_empty()).then(|| format!("skipped in {path}: {names:.2000}"))
    }

    pub fn restore_defaults(&self, panel: &mut Panel) {
        for default in &self.defaults {
            panel[default.id].members.clone_from(&default.members);
        }
        panel[Id::Binning].set_numbers([1, 1]);
        panel[Id::Readout].choose(0);
    }

    /// Writes these settings, and keeps the file's others.
    ///
    /// Ekos saves unasked. So a setting that has its default is left out, and an address from
    /// elsewhere is not frozen. Nor is a file replaced that could not be read.
    pub fn save(&self, ids: &[Id], panel: &Panel) -> Result<()> {
        let old = self.read(panel)?;
        let is_default = |it: &Property| {
            self.defaults.iter().any(|default| default.id == it.id && default.has_values_of(it))
        };
        // A value from the command line says nothing about the one that was saved.
        let is_only_given = |id: Id| self.is_given(id) && is_default(&panel[id]);
        let ids: Vec<Id> = ids.iter().copied().filter(|&id| !is_only_given(id)).collect();
        let is_known = |it: &Property| it.is_defined || Id::SAVED.contains(&it.id);
        let new = ids.iter().map(|&id| &panel[id]).filter(|it| is_known(it) && !is_default(it));
        // What this driver does not know may belong to another device, or to a later release.
        let is_kept = |entry: &&Message| match own_id(entry, panel) {
            Some(id) => is_saved(id) && !ids.contains(&id),
            None => true,
        };
        let kept = old.entries.iter().filter(is_kept).filter_map(file::xml);
        let entries: String = new.map(|it| it.xml("new", &panel.device)).chain(kept).collect();
        file::write(&self.path, &entries).map_err(|error| self.cannot_write(&error))
    }

    fn is_given(&self, id: Id) -> bool {
        let given = &self.given;
        match id {
            Id::Port => given.address.is_some(),
            Id::Simulation => given.is_simulated.is_some(),
            Id::Mode => given.mode.is_some(),
            Id::PixelSize => given.pixel_size.is_some(),
            Id::Ramp => given.cooling_rate.is_some(),
            Id::Antiblooming => given.antiblooming.is_some(),
            Id::HeadOffset => given.head_offset.is_some(),
            _ => false,
        }
    }

    pub fn purge(&self) -> Result<()> {
        match fs::remove_file(&self.path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(self.cannot_write(&error)),
            _ => Ok(()),
        }
    }

    pub fn read(&self, panel: &Panel) -> Result<Contents> {
        file::read(&self.path).and_then(|entries| sort(entries, panel)).map_err(|why| {
            let error = imaging::Error::invalid(format!("{}: {why}", self.path.display()));
            error.advise("correct that file, or delete it with Purge in the Options tab").into()
        })
    }

    fn cannot_write(&self, error: &io::Error) -> Error {
        let why = format!("cannot write to {}: {error}", self.path.display());
        imaging::Error::new(FailureClass::Output, why).into()
    }
}

fn own_id(entry: &Message, panel: &Panel) -> Option<Id> {
    Id::named(&entry.name).filter(|_| entry.device.eq_ignore_ascii_case(&panel.device))
}

fn is_saved(id: Id) -> bool {
    Id::SAVED.contains(&id) || Id::SAVED_FOR_CAMERA.contains(&id)
}

/// What is unknown is skipped, as in INDI's own drivers. A wrong value for a setting is a fault.
fn sort(entries: Vec<Message>, panel: &Panel) -> Result<Contents, String> {
    let mut contents = Contents::default();
    for entry in &entries {
        match own_id(entry, panel) {
            Some(id) if Id::SAVED_FOR_CAMERA.contains(&id) => {
                contents.for_camera.push(entry.clone())
            }
            Some(id) if Id::SAVED.contains(&id) => {
                contents.skipped.extend(panel[id].unknown_members(entry));
                match panel[id].with(entry).and_then(|it| check(&it).map(|()| it)) {
                    Ok(setting) => contents.settings.push(setting),
                    Err(Error::Unsupported(_)) => {}
                    Err(error) => return Err(error.to_string()),
                }
            }
            _ if entry.name.is_empty() => contents.skipped.push(format!("<{}>", entry.tag)),
            _ if entry.device.eq_ignore_ascii_case(&panel.device) => {
                contents.skipped.push(entry.name.clone());
            }
            _ => contents.skipped.push(format!("{} of the device {:?}", entry.name, entry.device)),
        }
    }
    Ok(Contents { entries, ..contents })
}
