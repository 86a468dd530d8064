//! Files on Linux.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;

use rustix::fs::{AtFlags, CWD, FallocateFlags, Mode, OFlags};

/// The `/proc` path of an open file that has no name, and so is deleted when it is closed.
pub struct Transient(String);

impl Transient {
    pub fn create(folder: &Path) -> io::Result<(File, Self)> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666))?);
        let source = format!("/proc/self/fd/{}", file.as_raw_fd());
        Ok((file, Self(source)))
    }

    /// Gives the file a lasting name, unless that is taken. The file must still be open.
    pub fn link(&self, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, &self.0, CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

/// Unlike the free space, this also meets a quota or a limit on a file's size.
pub fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    Ok(rustix::fs::fallocate(file, FallocateFlags::empty(), 0, bytes)?)
}
