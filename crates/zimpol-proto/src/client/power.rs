//! Rebooting and halting the camera.

use super::protocol::Protocol;
use crate::params::{self, Action};
use crate::{Error, Result};

pub async fn reboot(protocol: &mut Protocol) -> Result<()> {
    run_last_command(protocol, Action::Reboot).await
}

/// The document has two names for this command, so the second is tried if the first fails.
pub async fn halt(protocol: &mut Protocol) -> Result<()> {
    match run_last_command(protocol, Action::Halt).await {
        Err(Error::Refused { .. }) => run_last_command(protocol, Action::Shutdown).await,
        // A camera that still answers has ignored it.
        Err(timeout @ Error::Timeout { .. }) => {
            run_last_command(protocol, Action::Shutdown).await.or(Err(timeout))
        }
        result => result,
    }
}

/// Runs a command that the camera may answer by hanging up.
async fn run_last_command(protocol: &mut Protocol, action: Action) -> Result<()> {
    protocol.require_camera(&format!("command {}", action.reference())).await?;
    // A link that was dead already must not pass for that answer.
    match protocol.get(params::IT).await {
        Ok(_) | Err(Error::Refused { .. }) => {}
        Err(error) => return Err(error),
    }
    match protocol.run(action).await {
        Ok(()) | Err(Error::LinkLost(_)) => Ok(()),
        Err(error) => Err(error),
    }
}
