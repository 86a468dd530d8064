//! What differs between the operating systems. Both folders have the same files and items.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::path::{Path, PathBuf};

#[cfg(unix)]
pub use self::unix::{devices, folders, indi, shell, signals};
#[cfg(windows)]
pub use self::windows::{devices, folders, indi, shell, signals};

/// The path with its links resolved, or as it is if it does not exist.
pub fn real_path(path: &str) -> String {
    Path::new(path).canonicalize().map_or(path.into(), |real| real.to_string_lossy().into())
}

/// The path in an environment variable, unless it is missing or relative.
fn absolute_path_in(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute())
}
