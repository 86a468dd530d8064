//! Links over serial devices.

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use super::{Link, OpenError, trace};

pub(super) async fn open(address: &str, baud: u32) -> Result<Link, OpenError> {
    let link = system::open(address, baud).await?;
    tracing::debug!(target: trace::TARGET, "opened {address} at {baud} baud");
    Ok(link)
}
