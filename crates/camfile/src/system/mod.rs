//! What differs between the systems' files.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(all(unix, not(target_os = "linux")), path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod native;
#[cfg(unix)]
mod unix;
#[cfg(any(windows, test))]
mod windows_names;

pub use self::native::{Transient, reserve};
#[cfg(windows)]
pub use self::native::{free_bytes, is_in_use, sync_folder};
#[cfg(unix)]
pub use self::unix::{check_name, free_bytes, is_in_use, sync_folder, usable_word};
#[cfg(windows)]
pub use self::windows_names::{check_name, usable_word};

/// Makes the names of files that are still being written.
pub fn draft_names() -> tempfile::Builder<'static, 'static> {
    let mut names = tempfile::Builder::new();
    names.prefix(".camctl-").suffix(".part");
    names
}
