//! The part of the sensor that the camera reads out.

use camcore::imaging::{ChangedSetting, ChangedWindow, Subframe};

use crate::client::protocol::Protocol;
use crate::params::{self, Assignment};
use crate::wire::{Reference, Value};
use crate::{Error, Result};

/// The window that the answers for [`params::window_references`] state.
pub fn from_answers(answers: &[Result<Value>]) -> Option<Subframe> {
    let number = |slot: usize| answers.get(slot)?.as_ref().ok()?.as_integer()?.try_into().ok();
    Some(Subframe { x: number(0)?, y: number(1)?, width: number(2)?, height: number(3)? })
}

fn numbers(window: Subframe) -> [u32; 4] {
    [window.x, window.y, window.width, window.height]
}

/// The change from the window that was `found` to another, for the record.
pub fn change(found: Subframe, set: Subframe) -> ChangedWindow {
    let values = numbers(found).into_iter().zip(numbers(set));
    let setting = |(name, (found, set)): (Reference, (u32, u32))| ChangedSetting {
        name: name.to_string(),
        found: found.into(),
        set: set.into(),
    };
    ChangedWindow::new(params::window_references().into_iter().zip(values).map(setting).collect())
}

/// The window to put back, if the `present` one is still what the recorded `change` has left.
pub fn left_over(change: &ChangedWindow, present: Subframe) -> Option<Subframe> {
    let names = params::window_references().map(|name| name.to_string());
    let present_value = |name: &str| {
        let slot = names.iter().position(|it| it == name)?;
        Some(numbers(present)[slot].into())
    };
    if !change.is_still_set(present_value) {
        return None;
    }
    let found = |slot: usize| {
        let setting = change.settings.iter().find(|it| it.name == names[slot])?;
        setting.found.try_into().ok()
    };
    Some(Subframe { x: found(0)?, y: found(1)?, width: found(2)?, height: found(3)? })
}

/// Sets the window. A camera that takes any other value counts as having refused.
pub async fn write(protocol: &mut Protocol, window: Subframe) -> Result<()> {
    let mut assignments = Vec::new();
    for (name, number) in params::window_references().iter().zip(numbers(window)) {
        assignments.push(Assignment::new(name, Value::Integer(number.into()))?);
    }
    for assignment in protocol.in_safe_order(assignments).await? {
        let taken = protocol.assign(&assignment).await?;
        if taken != *assignment.value() {
            let name = format!("{}={}", assignment.reference(), assignment.value());
            return Err(Error::Refused { name, words: format!("it took {taken}") });
        }
    }
    Ok(())
}
