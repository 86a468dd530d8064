//! A holder's socket in Linux's abstract namespace. It needs no folder and no variable, only one
//! process can have its name, and nothing is left of it when that process dies.

use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::{self, SocketAddr};
use std::path::Path;

use tokio::net::UnixListener;
pub use tokio::net::UnixStream as Stream;

use super::Connected;
use crate::context::address::stable_hash;

const ROOT: u32 = 0;

/// The sole right to a camera's name. It ends when this, or its listener, is dropped.
pub struct Name(net::UnixListener);

pub struct Listener(UnixListener);

/// It is a hash, since a name may have only about a hundred bytes.
fn name_of(address: &str) -> String {
    // A device that is plugged in or created later may get the same path, and is another camera.
    let device = std::fs::metadata(address).ok().filter(|it| it.file_type().is_char_device());
    let identity = device.map(|it| (it.dev(), it.ino(), it.ctime(), it.ctime_nsec()));
    let (system, node, seconds, nanoseconds) = identity.unwrap_or_default();
    let name = format!("{address} {system} {node} {seconds} {nanoseconds}");
    format!("camctl/{:016x}", stable_hash(name.as_bytes()))
}

fn own_user() -> u32 {
    rustix::process::geteuid().as_raw()
}

impl Name {
    /// `None` if another process has it.
    pub fn take(address: &str) -> io::Result<Option<Self>> {
        match net::UnixListener::bind_addr(&SocketAddr::from_abstract_name(name_of(address))?) {
            Ok(listener) => Ok(Some(Self(listener))),
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Call it on the runtime that is to accept the connections.
    pub fn listen(self) -> io::Result<Listener> {
        self.0.set_nonblocking(true)?;
        UnixListener::from_std(self.0).map(Listener)
    }
}

impl Listener {
    /// The next connection from the same user or root. Any other is closed unread.
    pub async fn accept(&mut self) -> io::Result<Stream> {
        loop {
            let (stream, _) = self.0.accept().await?;
            if stream.peer_cred().is_ok_and(|peer| [own_user(), ROOT].contains(&peer.uid())) {
                return Ok(stream);
            }
        }
    }
}

/// The guest can still read what it was sent.
pub async fn close(stream: Stream) -> io::Result<()> {
    drop(stream);
    Ok(())
}

/// `None` if nobody listens there, or only another user's process.
pub async fn connect(address: &str) -> Option<Connected> {
    let stream = match Stream::connect(format!("\0{}", name_of(address))).await {
        Ok(stream) => stream,
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
            return Some(Connected::Congested);
        }
        Err(_) => return None,
    };
    let peer = stream.peer_cred().ok()?;
    let process = peer.pid().unwrap_or_default().unsigned_abs();
    // Anyone can take a name, so root believes another user only if that one has the device open.
    let is_trusted =
        peer.uid() == own_user() || (own_user() == ROOT && has_open(process, Path::new(address)));
    is_trusted.then_some(Connected::Holder { stream, process })
}

fn has_open(process: u32, device: &Path) -> bool {
    let files = std::fs::read_dir(format!("/proc/{process}/fd")).into_iter().flatten().flatten();
    files.filter_map(|file| file.path().read_link().ok()).any(|path| path == device)
}
