//! Changes of settings that are first checked against the camera's safety limits.

use super::settings::{Assignment, describe, typed, unguarded};
use super::{Camera, limits};
use crate::names::{self, Name, Reading};
use crate::{Item, Result, Scale};

pub async fn typed_assignment<T: Reading>(
    camera: &mut Camera,
    name: Name<T>,
    value: T,
) -> Result<Assignment> {
    let item = describe(camera, &name.to_string()).await?;
    typed::<T>(&item)?;
    guarded(camera, &name.to_string(), |item| value.applied_to(item)).await
}

pub async fn assignment(
    camera: &mut Camera,
    name: &str,
    value: &str,
    scale: Scale,
) -> Result<Assignment> {
    guarded(camera, name, |item| item.with_value(value, scale)).await
}

pub async fn saved_assignment(camera: &mut Camera, name: &str, saved: &str) -> Result<Assignment> {
    guarded(camera, name, |item| item.with_saved_value(saved)).await
}

async fn guarded(
    camera: &mut Camera,
    name: &str,
    change: impl FnOnce(&Item) -> Result<Item>,
) -> Result<Assignment> {
    let assignment = unguarded(camera, name, change).await?;
    if names::CCD_TEMPERATURE_SETPOINT.fits(assignment.item()) {
        limits::check_set_point(camera, assignment.item()).await?;
    }
    Ok(assignment)
}
