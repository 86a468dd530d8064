//! The public calls for files, settings and status items.

use bytes::Bytes;

use super::camera::{files, guarded, settings};
use super::exposure::geometry;
use super::{Assignment, Client};
use crate::names::{Name, Reading};
use crate::xml::{FileEntry, Part};
use crate::{Item, Result, Scale};

impl Client {
    /// The files that the camera offers.
    pub async fn files(&mut self) -> Result<&[FileEntry]> {
        files::files(&mut self.camera).await
    }

    /// Any file, as the camera sends it. A listed name matches in any letter case.
    pub async fn fetch(&mut self, name: &str) -> Result<Bytes> {
        files::fetch(&mut self.camera, name).await
    }

    /// The camera's firmware, if it has a software summary.
    pub async fn software(&mut self) -> Result<Vec<Part>> {
        files::software(&mut self.camera).await
    }

    /// All settings and status items, with their present values.
    pub async fn items(&mut self) -> Result<Vec<Item>> {
        settings::items(&mut self.camera).await
    }

    /// All status items, with their present values.
    pub async fn status(&mut self) -> Result<Vec<Item>> {
        settings::status(&mut self.camera).await
    }

    /// The status items that best show how the camera fares.
    pub async fn health(&mut self) -> Result<Vec<Item>> {
        settings::health(&mut self.camera).await
    }

    /// These items with their present values, in the order asked.
    ///
    /// A name is a display name, an [alias](Item::alias) or `List/Name`, in any letter case.
    /// `temperature` stands for that of the first sensor, and `setpoint` for its set point.
    pub async fn get(&mut self, names: &[&str]) -> Result<Vec<Item>> {
        settings::get(&mut self.camera, names).await
    }

    /// The item of this name, with the value that it had when last read.
    pub async fn describe(&mut self, name: &str) -> Result<Item> {
        settings::describe(&mut self.camera, name).await
    }

    /// The present value of a reserved name. `None` if the camera does not have it.
    pub async fn read<T: Reading>(&mut self, name: Name<T>) -> Result<Option<T>> {
        settings::read(&mut self.camera, name).await
    }

    /// Sets a reserved name, and returns what the camera took.
    pub async fn write<T: Reading>(&mut self, name: Name<T>, value: T) -> Result<T> {
        let assignment = guarded::typed_assignment(&mut self.camera, name, value).await?;
        settings::typed(&self.assign(&assignment).await?)
    }

    /// [`assignment`](Self::assignment) and [`assign`](Self::assign) in one.
    pub async fn set(&mut self, name: &str, value: &str, scale: Scale) -> Result<Item> {
        let assignment = self.assignment(name, value, scale).await?;
        self.assign(&assignment).await
    }

    /// Checks a change against the setting's description and the Low Temp Limit. It changes nothing.
    pub async fn assignment(
        &mut self,
        name: &str,
        value: &str,
        scale: Scale,
    ) -> Result<Assignment> {
        guarded::assignment(&mut self.camera, name, value, scale).await
    }

    /// As [`assignment`](Self::assignment), for a [saved value](Item::with_saved_value).
    pub async fn saved_assignment(&mut self, name: &str, saved: &str) -> Result<Assignment> {
        guarded::saved_assignment(&mut self.camera, name, saved).await
    }

    /// Sends a change once, and reads it back. It fails unless the camera then holds that value.
    pub async fn assign(&mut self, assignment: &Assignment) -> Result<Item> {
        // The caller means this window to last, even if a series has left the same one.
        if geometry::is_window_setting(assignment.item()) {
            self.camera.journal.update(|record| record.window = None);
        }
        settings::assign(&mut self.camera, assignment).await
    }
}
