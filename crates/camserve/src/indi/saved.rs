//! The panel's settings in a file, in the form that INDI's own drivers use.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use camcore::{FailureClass, imaging, text};

use super::catalog::Id;
use super::config::{Choices, Config};
use super::panel::Panel;
use super::parser::{LONGEST_MESSAGE, Parser, ROOT};
use super::property::{Property, State};
use super::upload;
use crate::error::{Error, Result};

/// Refuses a value that one of the [saved settings](Id::SAVED) cannot have.
pub(super) fn check(setting: &Property) -> Result<()> {
    if setting.id == Id::UploadSettings {
        upload::template(setting.text(1))?;
    }
    setting.check_limits()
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

    /// Does what the button at this place of `CONFIG_PROCESS` says.
    pub fn press(&self, button: usize, panel: &mut Panel) -> Result<()> {
        match button {
            0 => self.load(panel)?,
            1 => return self.save(panel),
            2 => {
                for default in &self.defaults {
                    panel[default.id].members = default.members.clone();
                }
            }
            _ => match fs::remove_file(&self.path) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    return Err(self.cannot_write(&error));
                }
                _ => return Ok(()),
            },
        }
        for id in Id::SAVED {
            panel.publish(id, State::Ok);
        }
        Ok(())
    }

    /// Takes all of the file or none of it, and sends nothing.
    pub fn load(&self, panel: &mut Panel) -> Result<()> {
        for saved in self.read(panel)? {
            panel[saved.id].members = saved.members;
        }
        panel.show_choices(&self.given);
        Ok(())
    }

    fn read(&self, panel: &Panel) -> Result<Vec<Property>> {
        let settings = read_text(&self.path).and_then(|text| settings_in(&text, panel));
        settings.map_err(|why| {
            let error = imaging::Error::invalid(format!("{}: {why}", self.path.display()));
            error.advise("correct that file, or delete it with Purge in the Options tab").into()
        })
    }

    /// Ekos saves unasked. So only what differs from the defaults is written, and an address from
    /// elsewhere is not frozen. Nor is a file replaced that could not be read.
    fn save(&self, panel: &Panel) -> Result<()> {
        self.read(panel)?;
        let changed = self.defaults.iter().filter(|it| panel[it.id].members != it.members);
        let xml: String = changed.map(|it| panel[it.id].xml("new", &panel.device)).collect();
        replace(&self.path, &format!("<{ROOT}>\n{xml}</{ROOT}>\n"))
            .map_err(|error| self.cannot_write(&error))
    }

    fn cannot_write(&self, error: &io::Error) -> Error {
        let why = format!("cannot write to {}: {error}", self.path.display());
        imaging::Error::new(FailureClass::Output, why).into()
    }
}

/// A file that is missing is empty.
fn read_text(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    match File::open(path)
        .and_then(|it| it.take(LONGEST_MESSAGE as u64 + 1).read_to_end(&mut bytes))
    {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error.to_string()),
        Ok(length) if length > LONGEST_MESSAGE => {
            Err(format!("it is longer than {LONGEST_MESSAGE} bytes"))
        }
        _ => text::decode_unicode(&bytes).ok_or("it is not text in UTF-8 or UTF-16".into()),
    }
}

fn settings_in(text: &str, panel: &Panel) -> Result<Vec<Property>, String> {
    let mut parser = Parser::default();
    // DOS programs end a file with Ctrl-Z.
    parser.feed(text.trim_end_matches(['\u{1a}', '\0']).as_bytes());
    let mut settings = Vec::new();
    while let Some(message) = parser.next().transpose()? {
        let Some(id) = Id::named(&message.name).filter(|id| Id::SAVED.contains(id)) else {
            return Err(format!("<{} name={:?}> is no setting", message.tag, message.name));
        };
        if !message.device.eq_ignore_ascii_case(&panel.device) {
            return Err(format!("it is for the device {:?}", message.device));
        }
        let setting = panel[id].with(&message).and_then(|it| check(&it).map(|()| it));
        settings.push(setting.map_err(|error| error.to_string())?);
    }
    if parser.is_in_message() { Err("it ends within an element".into()) } else { Ok(settings) }
}

/// The old file stays until the new one is whole. A link to it stays a link.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let path = path.canonicalize().unwrap_or(path.into());
    if path.exists() && !path.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    let mut file = File::create_new(&draft)?;
    let written = file.write_all(text.as_bytes()).and_then(|()| file.sync_data());
    written.and_then(|()| fs::rename(&draft, &path)).inspect_err(|_| {
        fs::remove_file(&draft).ok();
    })
}
