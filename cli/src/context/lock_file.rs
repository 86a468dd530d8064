//! Files that exist only to be locked.

use std::fs::{self, File};
use std::io;
use std::path::Path;

/// Creates the file and its folder if they are missing. It takes no lock.
pub fn open(path: &Path) -> io::Result<File> {
    let open = || File::options().write(true).create(true).truncate(false).open(path);
    match (open(), path.parent()) {
        (Err(error), Some(folder)) if error.kind() == io::ErrorKind::NotFound => {
            fs::create_dir_all(folder)?;
            open()
        }
        (opened, _) => opened,
    }
}
