//! `shutter` and `mode`.

use clap::Subcommand;
use serde_json::json;
use si_xcp::Client;

use super::Si;
use crate::base::failure::{Failure, Result};
use crate::context::Context;
use crate::context::options::{Consent, Shutter};
use crate::verbs::imaging::ImagingCamera;

#[derive(Subcommand)]
pub enum Mode {
    /// Print the indices at which a mode is stored
    #[command(after_help = "Examples:\n  camctl si mode list --sim")]
    List,
    /// Make a stored mode the present one
    #[command(after_help = "Examples:\n  camctl si mode load 0 --sim")]
    Load {
        /// An index from `mode list`
        index: u32,
    },
    /// Store the present settings as a mode; --yes to overwrite one
    #[command(
        after_help = "Examples:\n  camctl si mode save 2 --sim\n  camctl si mode save 0 --yes --sim"
    )]
    Save {
        /// Where to store it
        index: u32,
        #[command(flatten)]
        consent: Consent,
    },
    /// Erase a stored mode
    #[command(after_help = "Examples:\n  camctl si mode delete 0 --yes --sim")]
    Delete {
        /// An index from `mode list`
        index: u32,
        #[command(flatten)]
        consent: Consent,
    },
}

pub fn warn_unless(is_confirmed: bool, what: &str, context: &Context) {
    if !is_confirmed {
        context
            .console
            .warn(format!("the camera took the command, but does not tell its {what}'s state"));
    }
}

pub async fn shutter(
    client: &mut Client,
    wanted: Option<Shutter>,
    context: &Context,
) -> Result<()> {
    let is_open = match wanted {
        None => client.shutter().await?,
        Some(wanted) => {
            warn_unless(client.set_shutter(wanted == Shutter::Open).await?, "shutter", context);
            wanted == Shutter::Open
        }
    };
    let state = if is_open { "open" } else { "closed" };
    context.console.result([state], &json!({ "shutter": state }));
    Ok(())
}

pub async fn mode(camera: &mut Si, mode: Mode, context: &Context) -> Result<()> {
    match mode {
        Mode::List => {
            let modes = camera.client().await?.modes().await?;
            let modes =
                modes.ok_or(Failure::usage("this camera does not tell which modes it has"))?;
            context.console.result(modes.iter().map(u32::to_string), &json!({ "modes": modes }));
        }
        Mode::Load { index } => camera.client().await?.load_mode(index).await?,
        Mode::Save { index, consent } => {
            let client = camera.client().await?;
            match client.modes().await? {
                Some(modes) if !modes.contains(&index) => {}
                Some(_) => consent.require(&format!("this would overwrite mode {index}"))?,
                None => consent
                    .require(&format!("this camera does not tell whether mode {index} is free"))?,
            }
            client.save_mode(index).await?;
        }
        Mode::Delete { index, consent } => {
            consent.require(&format!("this would erase mode {index}"))?;
            camera.client().await?.delete_mode(index).await?;
        }
    }
    Ok(())
}
