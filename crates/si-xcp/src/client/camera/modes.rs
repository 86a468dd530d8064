//! The sets of readout settings that a camera keeps in its flash memory.

use super::{Camera, commands, search};
use crate::client::protocol::Expect;
use crate::wire::WireError;
use crate::{Command, Error, Item, Result, Scale};

pub async fn modes(camera: &mut Camera) -> Result<Option<Vec<u32>>> {
    let mask = match commands::optional(camera, Command::ModeMask).await? {
        Some(command) => Some(queried_mode_mask(camera, &command).await?),
        None => listed_mode_mask(camera).await?,
    };
    let bits = |mask: i64| 0..if mask < 0 { 32 } else { 63 };
    Ok(mask.map(|mask| bits(mask).filter(|bit| mask >> bit & 1 == 1).collect()))
}

/// The answer has no CRC, and a wrong one would let a mode be overwritten, so it is asked twice.
async fn queried_mode_mask(camera: &mut Camera, command: &Item) -> Result<i64> {
    match (commands::number(camera, command).await?, commands::number(camera, command).await?) {
        (first, second) if first == second => Ok(first),
        (first, second) => {
            let why = format!("it was {first}, and then {second}");
            Err(Error::corrupt("the mode mask", WireError::Malformed(why)))
        }
    }
}

async fn listed_mode_mask(camera: &mut Camera) -> Result<Option<i64>> {
    // Saving a mode changes this file, whatever its flags say.
    camera.catalog.distrust_all();
    // The qualified name leads straight to the usual file.
    let listed = match search::look_up(camera, "Mode Mask/Mode Mask", None).await? {
        None => search::look_up(camera, "Mode Mask", None).await?,
        item => item,
    };
    Ok(listed.and_then(|item| item.number()))
}

/// Loads, saves or deletes a mode, and checks the result against the mode mask.
pub async fn mode_command(camera: &mut Camera, command: Command, index: u32) -> Result<()> {
    let request =
        commands::required(camera, command).await?.request(Some(&index.to_string()), Scale::Raw)?;
    if command != Command::SaveMode && has_mode(camera, index).await? == Some(false) {
        return Err(Error::Invalid(format!("no mode is stored at {index}")));
    }
    commands::order(camera, &request, Expect::Anything).await?;
    let should_exist = command == Command::SaveMode;
    if command != Command::LoadMode
        && has_mode(camera, index).await.map_err(|it| it.unconfirmed(&request))?
            == Some(!should_exist)
    {
        return Err(Error::refused(request, "its mode mask did not change"));
    }
    Ok(())
}

async fn has_mode(camera: &mut Camera, index: u32) -> Result<Option<bool>> {
    Ok(modes(camera).await?.map(|modes| modes.contains(&index)))
}
