//! A file that is replaced whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// More than any table takes as CSV.
const ROOM_NEEDED: usize = 16 * 1024;

pub enum Output {
    File(PathBuf),
    /// A device or a pipe, which must not be replaced.
    Stream(File),
}

impl Output {
    /// Proves that the file can be written, and leaves no trace.
    pub fn prepare(path: &Path) -> io::Result<Self> {
        let path = match File::options().append(true).open(path) {
            Ok(existing) if !existing.metadata()?.is_file() => return Ok(Self::Stream(existing)),
            // A link keeps pointing at the file.
            Ok(_) => path.canonicalize()?,
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            Err(error) if path.as_os_str().is_empty() => return Err(error),
            Err(error) if path.to_string_lossy().ends_with(std::path::is_separator) => {
                return Err(error);
            }
            Err(_) => std::path::absolute(path)?,
        };
        fs::metadata(folder(&path))?;
        draft(&path, &[0; ROOM_NEEDED])?;
        Ok(Self::File(path))
    }

    pub fn write(self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Stream(mut stream) => stream.write_all(bytes),
            Self::File(path) => {
                let draft = draft(&path, bytes)?;
                if let Ok(earlier) = fs::metadata(&path) {
                    // Not every file system keeps permissions.
                    draft.as_file().set_permissions(earlier.permissions()).ok();
                }
                draft.as_file().sync_all()?;
                draft.persist(&path)?;
                // Nor can every folder be opened or synced.
                File::open(folder(&path)).and_then(|folder| folder.sync_all()).ok();
                Ok(())
            }
        }
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn draft(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".camctl-").suffix(".part");
    // Unlike a temporary file, this gets the permissions of any other new file.
    let draft = builder.make_in(folder(path), |path| File::create_new(path))?;
    draft.as_file().write_all(bytes)?;
    Ok(draft)
}
