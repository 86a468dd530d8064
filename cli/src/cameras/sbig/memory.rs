//! `memory`.

use camcore::text::parse_integer;
use clap::Subcommand;
use sbig_st::commands::Address;
use serde_json::json;

use super::{Sbig, hex};
use crate::base::failure::Result;
use crate::context::Context;
use crate::context::options::Consent;
use crate::verbs::imaging::ImagingCamera;

const BYTES_A_LINE: usize = 16;

#[derive(Subcommand)]
pub enum Verb {
    /// Print bytes of the camera's memory
    #[command(after_help = "Examples:\n  camctl sbig memory read F000:0000 64")]
    Read {
        /// In hexadecimal
        #[arg(value_name = "SEGMENT:OFFSET")]
        address: Address,
        /// The number of bytes
        #[arg(value_parser = length)]
        length: usize,
    },
    /// Write bytes to the camera's memory
    #[command(after_help = "Examples:\n  camctl sbig memory write 1000:0000 90 CB --yes")]
    Write {
        /// In hexadecimal
        #[arg(value_name = "SEGMENT:OFFSET")]
        address: Address,
        /// In hexadecimal
        #[arg(required = true, value_name = "BYTE")]
        bytes: Vec<String>,
        #[command(flatten)]
        consent: Consent,
    },
    /// Call code in the camera's memory
    #[command(after_help = "Examples:\n  camctl sbig memory call 1000:0000 --yes")]
    Call {
        /// In hexadecimal
        #[arg(value_name = "SEGMENT:OFFSET")]
        address: Address,
        #[command(flatten)]
        consent: Consent,
    },
}

fn length(typed: &str) -> Result<usize, String> {
    let number = parse_integer(typed).map_err(|error| error.to_string())?;
    number.try_into().map_err(|_| "it cannot be negative".into())
}

impl Verb {
    pub(super) async fn run(self, camera: &mut Sbig, context: &Context) -> Result<()> {
        match self {
            Self::Read { address, length } => {
                let bytes = camera.client().await?.read_memory(&address, length).await?;
                let line = |(index, bytes): (usize, &[u8])| {
                    let offset = address.offset + (index * BYTES_A_LINE) as u16;
                    format!("{}  {}", Address { offset, ..address }, hex::show(bytes))
                };
                let whole = json!({ "address": address.to_string(), "hex": hex::show(&bytes) });
                context.console.result(bytes.chunks(BYTES_A_LINE).enumerate().map(line), &whole);
                Ok(())
            }
            Self::Write { address, bytes, consent } => {
                let bytes = hex::parse(&bytes)?;
                consent.require("writing to its memory can crash the camera, cooling included")?;
                Ok(camera.client().await?.write_memory(&address, &bytes).await?)
            }
            Self::Call { address, consent } => {
                consent
                    .require("calling into its memory can crash the camera, cooling included")?;
                Ok(camera.client().await?.call(&address).await?)
            }
        }
    }
}
