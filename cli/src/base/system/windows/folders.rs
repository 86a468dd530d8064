//! The user's folders.

use std::path::PathBuf;

use crate::base::system::absolute_path_in;

pub const CONFIG_HELP: &str = r"The config file [default: %APPDATA%\camctl\config.toml]";

/// The folder of the config file.
pub fn config() -> Option<PathBuf> {
    Some(absolute_path_in("APPDATA")?.join("camctl"))
}

/// The folder of what camctl remembers. That is about this computer's cameras, so it does not roam.
pub fn state() -> Option<PathBuf> {
    Some(absolute_path_in("LOCALAPPDATA")?.join("camctl"))
}
