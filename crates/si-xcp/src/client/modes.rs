//! The sets of readout settings that a camera keeps in its flash memory.

use super::{Client, Expect};
use crate::wire::WireError;
use crate::{Command, Error, Item, Result, Scale};

impl Client {
    /// The indices at which a mode is stored. `None` if this camera cannot tell.
    pub async fn modes(&mut self) -> Result<Option<Vec<u32>>> {
        let mask = match self.optional(Command::ModeMask).await? {
            Some(command) => Some(self.told_mode_mask(&command).await?),
            None => self.listed_mode_mask().await?,
        };
        let bits = |mask: i64| 0..if mask < 0 { 32 } else { 63 };
        Ok(mask.map(|mask| bits(mask).filter(|bit| mask >> bit & 1 == 1).collect()))
    }

    /// The answer has no CRC, and a wrong one would let a mode be overwritten, so it is asked twice.
    async fn told_mode_mask(&mut self, command: &Item) -> Result<i64> {
        match (self.number(command).await?, self.number(command).await?) {
            (first, second) if first == second => Ok(first),
            (first, second) => {
                let why = format!("it was {first}, and then {second}");
                Err(Error::corrupt("the mode mask", WireError::Malformed(why)))
            }
        }
    }

    async fn listed_mode_mask(&mut self) -> Result<Option<i64>> {
        // Saving a mode changes this file, whatever its flags say.
        self.catalog.distrust_all();
        // The qualified name leads straight to the usual file.
        let listed = match self.look_up("Mode Mask/Mode Mask", None).await? {
            None => self.look_up("Mode Mask", None).await?,
            item => item,
        };
        Ok(listed.and_then(|item| item.number()))
    }

    /// Makes a stored mode the present one.
    pub async fn load_mode(&mut self, index: u32) -> Result<()> {
        self.mode_command(Command::LoadMode, index).await
    }

    /// Stores the present settings as a mode, in place of any at that index.
    pub async fn save_mode(&mut self, index: u32) -> Result<()> {
        self.mode_command(Command::SaveMode, index).await
    }

    /// Erases a stored mode.
    pub async fn delete_mode(&mut self, index: u32) -> Result<()> {
        self.mode_command(Command::DeleteMode, index).await
    }

    async fn mode_command(&mut self, command: Command, index: u32) -> Result<()> {
        let request =
            self.required(command).await?.request(Some(&index.to_string()), Scale::Raw)?;
        if command != Command::SaveMode && self.has_mode(index).await? == Some(false) {
            return Err(Error::Invalid(format!("no mode is stored at {index}")));
        }
        self.order(&request, Expect::Anything).await?;
        let should_exist = command == Command::SaveMode;
        if command != Command::LoadMode
            && self.has_mode(index).await.map_err(|it| it.unconfirmed(&request))?
                == Some(!should_exist)
        {
            return Err(Error::refused(request, "its mode mask did not change"));
        }
        Ok(())
    }

    async fn has_mode(&mut self, index: u32) -> Result<Option<bool>> {
        Ok(self.modes().await?.map(|modes| modes.contains(&index)))
    }
}
