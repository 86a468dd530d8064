//! The commands that stop something: abort, reboot and shutdown.

use std::time::Duration;

use super::{Client, Thermal};
use crate::params::Action;
use crate::wire::Command;
use crate::{Error, Result};

impl Client {
    /// Stops an acquisition that another connection started. For your own, see
    /// [`Series::abort`](super::Series::abort).
    pub async fn abort(&mut self) -> Result<()> {
        self.ask(Command::Run(Action::Abort.reference())).await.map(drop)
    }

    /// Restarts the camera, which ends the connection and switches the cooling off.
    pub async fn reboot(&mut self) -> Result<()> {
        self.last_command(Action::Reboot).await
    }

    /// Halts the camera at once, however cold it is. Prefer [`shutdown`](Self::shutdown).
    pub async fn halt(&mut self) -> Result<()> {
        match self.last_command(Action::Halt).await {
            Err(Error::Refused { .. }) => self.last_command(Action::Shutdown).await,
            // A camera that still answers has ignored it.
            Err(silence @ Error::Timeout { .. }) => {
                self.last_command(Action::Shutdown).await.or(Err(silence))
            }
            result => result,
        }
    }

    /// [`warm_until_safe`](Self::warm_until_safe), and only then [`halt`](Self::halt).
    pub async fn shutdown(
        &mut self,
        ambient: f64,
        limit: Duration,
        progress: impl FnMut(&Thermal),
    ) -> Result<Thermal> {
        let thermal = self.warm_until_safe(ambient, limit, progress).await?;
        self.halt().await?;
        Ok(thermal)
    }

    /// Runs a command that the camera may answer by hanging up.
    async fn last_command(&mut self, action: Action) -> Result<()> {
        // A link that was dead already must not pass for that answer.
        match self.get(crate::params::IT).await {
            Ok(_) | Err(Error::Refused { .. }) => {}
            Err(error) => return Err(error),
        }
        match self.ask(Command::Run(action.reference())).await {
            Ok(_) | Err(Error::LinkLost(_)) => Ok(()),
            Err(error) => Err(error),
        }
    }
}
