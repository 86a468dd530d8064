//! The public calls for the camera's commands and stored modes.

use std::time::Duration;

use camcore::Finding;

use super::Client;
use super::camera::{check, commands, modes};
use crate::{Command, Item, Result, Scale, Value};

impl Client {
    /// The commands that the camera describes. [`Command::find`] picks out a reserved one.
    pub async fn commands(&mut self) -> Result<&[Item]> {
        commands::commands(&mut self.camera).await
    }

    /// Runs any described command, by post name or display text, and returns its reply's lines.
    ///
    /// The argument is checked. An entry of a menu may be given by its text or its number.
    pub async fn run(
        &mut self,
        name: &str,
        argument: Option<&str>,
        scale: Scale,
    ) -> Result<Vec<String>> {
        commands::run(&mut self.camera, name, argument, scale).await
    }

    /// Whether the cooler is enabled.
    pub async fn cooler(&mut self) -> Result<bool> {
        commands::is_switched_on(&mut self.camera, Command::Cooler).await
    }

    /// Whether the shutter is open.
    pub async fn shutter(&mut self) -> Result<bool> {
        commands::is_switched_on(&mut self.camera, Command::Shutter).await
    }

    /// Opens or closes the shutter. Returns `false` if the camera gave no state to confirm it.
    pub async fn set_shutter(&mut self, is_open: bool) -> Result<bool> {
        commands::switch(&mut self.camera, Command::Shutter, is_open).await
    }

    /// The continuous clear mode, by its text in the command's menu or else its number.
    pub async fn clear_mode(&mut self) -> Result<Value> {
        commands::clear_mode(&mut self.camera).await
    }

    /// Sets the continuous clear mode, to a text or number of the command's menu.
    pub async fn set_clear_mode(&mut self, mode: &str) -> Result<()> {
        commands::set_clear_mode(&mut self.camera, mode).await
    }

    /// What is left of the running exposure.
    pub async fn remaining_exposure(&mut self) -> Result<Duration> {
        commands::remaining_exposure(&mut self.camera).await
    }

    /// How long a readout takes with the present settings, if the camera reports it.
    pub async fn read_time(&mut self) -> Result<Option<Duration>> {
        commands::read_time(&mut self.camera).await
    }

    /// How long it takes to clear the sensor, if the camera reports it.
    pub async fn clear_time(&mut self) -> Result<Option<Duration>> {
        commands::clear_time(&mut self.camera).await
    }

    /// Adds a status item to the quick form or removes it: the one with this index, or all.
    pub async fn set_quick_status(&mut self, index: Option<u32>, is_included: bool) -> Result<()> {
        commands::set_quick_status(&mut self.camera, index, is_included).await
    }

    /// The indices at which a mode is stored. `None` if this camera does not report them.
    pub async fn modes(&mut self) -> Result<Option<Vec<u32>>> {
        modes::modes(&mut self.camera).await
    }

    /// Makes a stored mode the present one.
    pub async fn load_mode(&mut self, index: u32) -> Result<()> {
        modes::mode_command(&mut self.camera, Command::LoadMode, index).await?;
        // The mode's own window is meant to last.
        self.camera.journal.update(|record| record.window = None);
        Ok(())
    }

    /// Stores the present settings as a mode, in place of any at that index.
    pub async fn save_mode(&mut self, index: u32) -> Result<()> {
        modes::mode_command(&mut self.camera, Command::SaveMode, index).await
    }

    /// Erases a stored mode.
    pub async fn delete_mode(&mut self, index: u32) -> Result<()> {
        modes::mode_command(&mut self.camera, Command::DeleteMode, index).await
    }

    /// Tries each assumption that a query can test. It changes nothing.
    pub async fn check(&mut self) -> Result<Vec<Finding>> {
        if !self.delivers_pixels() {
            return check::check_serial(&mut self.camera).await;
        }
        self.files().await?;
        let percent = self.exposures.readout_percent(&mut self.camera).await;
        check::check_http(&mut self.camera, percent).await
    }
}
