//! Files on Windows.

use std::fs::{self, File};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

const ERROR_SHARING_VIOLATION: i32 = 32;
const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x0200_0000;
const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;

/// The name of an open file. Windows removes it when the file is closed, also if the process is killed.
pub struct Transient(PathBuf);

impl Transient {
    pub fn create(folder: &Path) -> io::Result<(File, Self)> {
        let mut options = File::options();
        options.write(true).create_new(true).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
        let draft = super::draft_names()
            .disable_cleanup(true)
            .make_in(folder, |path| options.open(path))?;
        let (file, name) = draft.into_parts();
        Ok((file, Self(name.to_path_buf())))
    }

    /// Gives the file a lasting name, unless that is taken. The file must still be open.
    pub fn link(&self, path: &Path) -> io::Result<()> {
        fs::hard_link(&self.0, path)
    }
}

/// The room in a folder, within the user's quota, if that is known.
pub fn free_bytes(folder: &Path, _file: &File) -> Option<u64> {
    // The path is resolved first, since a link in it may lead to another drive.
    fs4::available_space(Path::new(".").join(folder).canonicalize().ok()?).ok()
}

/// NTFS and FAT take the space at once when a file grows.
pub fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    file.set_len(bytes)
}

/// Whether a call has failed only because another program has the file open.
pub fn is_in_use(error: &io::Error) -> bool {
    error.raw_os_error() == Some(ERROR_SHARING_VIOLATION)
}

/// Errors are ignored, since network drives refuse this with many different ones.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    let opened = File::options().write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(folder);
    opened.and_then(|folder| folder.sync_all()).ok();
    Ok(())
}
