//! The daemon's socket file.

use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::net::{self, SocketFlags};
use tokio::io::Interest;

use crate::{Error, Result, socket};

const OWNER_AND_GROUP: u32 = 0o660;
const BACKLOG: i32 = 512;

/// A socket file that takes connections. It is removed when this is dropped.
#[derive(Debug)]
pub struct Listener {
    socket: socket::Registered,
    path: PathBuf,
    inode: u64,
}

impl Listener {
    /// Listens at `path`, for its owner and group only. A socket that nobody listens at is
    /// replaced; a live one, or any other file, is left alone.
    pub async fn bind(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let _lock = lock_folder(path).await;
        Self::replace(path).map_err(|error| {
            let message = format!("cannot listen at {}: {error}", path.display());
            match error.kind() {
                ErrorKind::InvalidInput | ErrorKind::NotFound => Error::Invalid(message),
                _ => Error::CannotServe(message),
            }
        })
    }

    fn replace(path: &Path) -> io::Result<Self> {
        let address = socket::address(path)?;
        if let Ok(existing) = path.symlink_metadata() {
            if !existing.file_type().is_socket() {
                return Err(io::Error::new(ErrorKind::InvalidInput, "it exists, and is no socket"));
            }
            match socket::connect(path) {
                Err(error) if error.kind() == ErrorKind::ConnectionRefused => {
                    fs::remove_file(path)?
                }
                Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
                _ => return Err(io::Error::other("another daemon is already running there")),
            }
        }
        let socket = socket::open()?;
        net::bind(&socket, &address)?;
        // Nobody can connect before `listen`, so the first mode lets nobody in.
        fs::set_permissions(path, Permissions::from_mode(OWNER_AND_GROUP))?;
        net::listen(&socket, BACKLOG)?;
        Ok(Self {
            socket: socket::register(socket)?,
            path: path.into(),
            inode: path.metadata()?.ino(),
        })
    }

    /// Listens anew if the socket file was removed, and fails if it is another's now. apertus's
    /// daemon takes the path without asking.
    pub(crate) async fn keep_path(&mut self) -> Result<()> {
        match self.path.symlink_metadata() {
            Ok(file) if file.ino() == self.inode => {}
            Ok(_) => {
                let path = self.path.display();
                return Err(Error::CannotServe(format!(
                    "another daemon has taken the socket {path}"
                )));
            }
            Err(error) => {
                tracing::warn!("listening anew at {}: {error}", self.path.display());
                *self = Self::bind(&self.path).await?;
            }
        }
        Ok(())
    }

    /// The next client's socket, which blocks.
    pub(crate) async fn accept(&self) -> io::Result<OwnedFd> {
        let accept = || Ok(net::accept_with(&self.socket, SocketFlags::CLOEXEC)?);
        self.socket.async_io(Interest::READABLE, accept).await
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        // The path may have been given to another daemon since.
        if self.path.symlink_metadata().is_ok_and(|file| file.ino() == self.inode) {
            fs::remove_file(&self.path).ok();
        }
    }
}

/// Of two daemons that start together, one would take the other's new socket for a stale one.
/// Anyone can lock a shared folder, so the wait is short.
async fn lock_folder(path: &Path) -> Option<File> {
    let folder = File::open(std::path::absolute(path).ok()?.parent()?).ok()?;
    for _ in 0..100 {
        match folder.try_lock() {
            Err(TryLockError::WouldBlock) => tokio::time::sleep(Duration::from_millis(10)).await,
            _ => break,
        }
    }
    Some(folder)
}
