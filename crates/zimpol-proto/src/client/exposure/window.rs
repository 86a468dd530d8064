//! The part of the sensor that the camera reads out.

use camcore::imaging::Subframe;

use crate::client::protocol::Protocol;
use crate::params::{self, Assignment};
use crate::wire::Value;
use crate::{Error, Result};

/// The window that the answers for [`params::window_references`] state.
pub fn from_answers(answers: &[Result<Value>]) -> Option<Subframe> {
    let number = |slot: usize| answers.get(slot)?.as_ref().ok()?.as_integer()?.try_into().ok();
    Some(Subframe { x: number(0)?, y: number(1)?, width: number(2)?, height: number(3)? })
}

/// Sets the window. A camera that takes any other value counts as having refused.
pub async fn write(protocol: &mut Protocol, window: Subframe) -> Result<()> {
    let numbers = [window.x, window.y, window.width, window.height];
    let mut assignments = Vec::new();
    for (name, number) in params::window_references().iter().zip(numbers) {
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
