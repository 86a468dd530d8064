//! When the settings are loaded and saved: at the buttons, and around a connection.

use super::camera::Camera;
use super::catalog::Id;
use super::panel::Panel;
use super::parser::Message;
use super::property::State;
use super::saved::{Contents, Saved};
use crate::error::Result;

#[derive(Debug)]
pub(super) struct Persistence {
    saved: Saved,
    /// The settings that have been changed since the file was last loaded or saved.
    unsaved: Vec<Id>,
    /// Those of them with which the camera was connected.
    connected_with: Vec<Id>,
}

impl Persistence {
    pub fn new(saved: Saved) -> Self {
        Self { saved, unsaved: Vec::new(), connected_with: Vec::new() }
    }

    /// Returns a warning for the operator, if there is one. No client listens yet, so a failure also
    /// waits in the property's definition.
    pub fn load_at_start(&self, panel: &mut Panel) -> Option<String> {
        match self.saved.load(panel) {
            Ok(contents) => self.saved.skipped(&contents),
            Err(error) => {
                panel[Id::Config].fail(&error);
                Some(error.with_advice())
            }
        }
    }

    pub fn note_change(&mut self, id: Id) {
        if !self.unsaved.contains(&id) {
            self.unsaved.push(id);
        }
    }

    /// Returns the file's entries for the camera that has just been connected. As in INDI's own
    /// drivers, a new address is saved once it has led to a camera.
    pub fn note_connection(&mut self, panel: &Panel) -> Vec<Message> {
        self.connected_with.clone_from(&self.unsaved);
        if self.unsaved.contains(&Id::Port)
            && panel.choices().is_simulated != Some(true)
            && let Err(error) = self.saved.save(&[Id::Port], panel)
        {
            panel.log(&format!("[WARNING] the address is not saved: {}", error.with_advice()));
        }
        // A file that cannot be read has been reported.
        let contents = self.saved.read(panel).unwrap_or_default();
        self.log_skipped(&contents, panel);
        let is_overridden =
            |name: &str| Id::named(name).is_some_and(|id| self.unsaved.contains(&id));
        contents.for_camera.iter().filter(|it| !is_overridden(&it.name)).cloned().collect()
    }

    /// Does what the button at this place of `CONFIG_PROCESS` says.
    pub fn press(
        &mut self,
        button: usize,
        camera: Option<&Camera>,
        panel: &mut Panel,
    ) -> Result<()> {
        let is_set = |id: &Id| {
            (panel[*id].is_defined && panel[*id].is_writable) || self.unsaved.contains(id)
        };
        let for_camera = Id::SAVED_FOR_CAMERA.into_iter().filter(is_set);
        let all: Vec<Id> = Id::SAVED.into_iter().chain(for_camera).collect();
        match button {
            0 => self.load(camera, panel)?,
            1 => {
                self.saved.save(&all, panel)?;
                self.unsaved.clear();
                self.connected_with.clear();
                return Ok(());
            }
            2 => {
                self.saved.restore_defaults(panel);
                self.unsaved = Id::SAVED.into_iter().chain(Id::SAVED_FOR_CAMERA).collect();
                self.connected_with.clear();
            }
            _ => return self.saved.purge(),
        }
        for id in all {
            panel.publish(id, State::Ok);
        }
        Ok(())
    }

    /// Ekos loads the file after connecting. That load must not undo the unsaved settings with which
    /// the camera was connected.
    fn load(&mut self, camera: Option<&Camera>, panel: &mut Panel) -> Result<()> {
        let mut spared = std::mem::take(&mut self.connected_with);
        spared.retain(|_| camera.is_some());
        let before: Vec<_> = spared.iter().map(|&id| panel[id].clone()).collect();
        let contents = self.saved.load(panel)?;
        if let Some(camera) = camera {
            camera.load(&contents.for_camera, panel);
        }
        for setting in before {
            panel[setting.id].members = setting.members;
        }
        self.unsaved = spared;
        self.log_skipped(&contents, panel);
        Ok(())
    }

    fn log_skipped(&self, contents: &Contents, panel: &Panel) {
        if let Some(line) = self.saved.skipped(contents) {
            panel.log(&format!("[WARNING] {line}"));
        }
    }
}
