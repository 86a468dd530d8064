//! A holder's socket on Windows and macOS: a TCP port on loopback.
//!
//! Anybody on the computer can connect to that. So the holder writes the port and two random keys
//! into a file in the user's own folder, and each side proves that it could read that file. The
//! name is a lock on a second file, which the system releases when the holder dies.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::net::{self, Ipv4Addr};
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
pub use tokio::net::TcpStream as Stream;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::Connected;
use crate::base::system::folders;
use crate::context::address::stable_hash;
use crate::context::lock_file;

/// The time that either side has for showing its key.
const KEY_TIME: Duration = Duration::from_secs(3);
/// The number of connections that may be waiting to show one. Further ones wait.
const MOST_UNPROVEN: usize = 128;

type Key = [u8; 16];

/// How to reach a holder.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Contact {
    process: u32,
    port: u16,
    guest_key: Key,
    holder_key: Key,
}

/// The sole right to a camera's name. It ends when this, or its listener, is dropped.
pub struct Name {
    lock: File,
    contact_path: PathBuf,
}

pub struct Listener {
    socket: TcpListener,
    contact: Contact,
    unproven: JoinSet<io::Result<Stream>>,
    _name: Name,
}

/// The paths of the lock, and of the file with the [`Contact`].
fn paths_of(address: &str) -> io::Result<(PathBuf, PathBuf)> {
    let folder = folders::state().ok_or(ErrorKind::NotFound)?.join("holders");
    let path = folder.join(format!("{:016x}", stable_hash(address.as_bytes())));
    Ok((path.with_extension("lock"), path.with_extension("json")))
}

fn new_key() -> io::Result<Key> {
    let mut key = Key::default();
    getrandom::fill(&mut key).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(key)
}

impl Name {
    /// `None` if another process has it.
    pub fn take(address: &str) -> io::Result<Option<Self>> {
        let (lock_path, contact_path) = paths_of(address)?;
        let lock = lock_file::open(&lock_path)?;
        match lock.try_lock() {
            Ok(()) => {
                // A holder that was killed has left its contact file behind.
                fs::remove_file(&contact_path).ok();
                Ok(Some(Self { lock, contact_path }))
            }
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    /// Call it on the runtime that is to accept the connections.
    pub fn listen(self) -> io::Result<Listener> {
        let socket = net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        socket.set_nonblocking(true)?;
        let contact = Contact {
            process: std::process::id(),
            port: socket.local_addr()?.port(),
            guest_key: new_key()?,
            holder_key: new_key()?,
        };
        let mut draft = NamedTempFile::new_in(self.contact_path.with_file_name(""))?;
        draft.write_all(&serde_json::to_vec(&contact)?)?;
        draft.persist(&self.contact_path)?;
        Ok(Listener {
            socket: TcpListener::from_std(socket)?,
            contact,
            unproven: JoinSet::new(),
            _name: self,
        })
    }
}

impl Drop for Name {
    fn drop(&mut self) {
        // This comes first, so that the next holder's file is never removed.
        fs::remove_file(&self.contact_path).ok();
        // Windows may be slow to release a lock whose file was only closed.
        self.lock.unlock().ok();
    }
}

impl Listener {
    /// The next connection from the same user. Any other is closed unanswered. Cancel-safe.
    pub async fn accept(&mut self) -> io::Result<Stream> {
        loop {
            tokio::select! {
                Some(admitted) = self.unproven.join_next() => {
                    if let Ok(Ok(stream)) = admitted {
                        return Ok(stream);
                    }
                }
                accepted = self.socket.accept(), if self.unproven.len() < MOST_UNPROVEN => {
                    self.unproven.spawn(admit(accepted?.0, self.contact));
                }
            }
        }
    }
}

async fn admit(mut stream: Stream, contact: Contact) -> io::Result<Stream> {
    stream.set_nodelay(true)?;
    timeout(KEY_TIME, expect_key(&mut stream, contact.guest_key)).await??;
    stream.write_all(&contact.holder_key).await?;
    Ok(stream)
}

async fn expect_key(stream: &mut Stream, key: Key) -> io::Result<()> {
    let mut shown = Key::default();
    stream.read_exact(&mut shown).await?;
    // As one number, the comparison takes the same time for each wrong key.
    let is_right = u128::from_ne_bytes(shown) == u128::from_ne_bytes(key);
    if is_right { Ok(()) } else { Err(ErrorKind::PermissionDenied.into()) }
}

/// Waits for the guest to close too. A request that is left unread would reset the connection, and
/// Windows then drops what the guest has not read yet.
pub async fn close(mut stream: Stream) -> io::Result<()> {
    stream.shutdown().await?;
    tokio::io::copy(&mut stream, &mut tokio::io::sink()).await.map(drop)
}

/// `None` if no process of this user listens there.
pub async fn connect(address: &str) -> Option<Connected> {
    let contact = live_contact(address)?;
    let introduce = async {
        let mut stream = Stream::connect((Ipv4Addr::LOCALHOST, contact.port)).await?;
        stream.set_nodelay(true)?;
        stream.write_all(&contact.guest_key).await?;
        expect_key(&mut stream, contact.holder_key).await.map(|()| stream)
    };
    match timeout(KEY_TIME, introduce).await {
        Ok(stream) => Some(Connected::Holder { stream: stream.ok()?, process: contact.process }),
        Err(_) => Some(Connected::Congested),
    }
}

/// The port of a holder that was killed may be another program's by now, so the lock must be held.
fn live_contact(address: &str) -> Option<Contact> {
    let (_, contact_path) = paths_of(address).ok()?;
    let contact = serde_json::from_slice(&fs::read(contact_path).ok()?).ok()?;
    Name::take(address).ok()?.is_none().then_some(contact)
}
