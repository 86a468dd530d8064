//! The user's folders, by the XDG rules.

use std::path::PathBuf;

use crate::base::system::absolute_path_in;

pub const CONFIG_HELP: &str = "The config file [default: ~/.config/camctl/config.toml]";

/// The folder of the config file.
pub fn config() -> Option<PathBuf> {
    Some(xdg("XDG_CONFIG_HOME", ".config")?.join("camctl"))
}

/// The folder of what camctl remembers.
pub fn state() -> Option<PathBuf> {
    // A unit may name several state directories, which systemd joins with colons.
    let of_service =
        absolute_path_in("STATE_DIRECTORY").and_then(|it| std::env::split_paths(&it).next());
    of_service.or_else(|| Some(xdg("XDG_STATE_HOME", ".local/state")?.join("camctl")))
}

fn xdg(variable: &str, in_home: &str) -> Option<PathBuf> {
    absolute_path_in(variable).or_else(|| Some(absolute_path_in("HOME")?.join(in_home)))
}
