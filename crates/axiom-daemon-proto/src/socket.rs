//! `SOCK_SEQPACKET` Unix sockets, which neither std nor tokio has.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;

use rustix::net::{self, AddressFamily, RecvFlags, SendFlags, SocketAddrUnix};
use rustix::net::{SocketFlags, SocketType};

pub type Registered = tokio::net::UnixDatagram;

/// A new socket that never blocks.
pub fn open() -> io::Result<OwnedFd> {
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    Ok(net::socket_with(AddressFamily::UNIX, SocketType::SEQPACKET, flags, None)?)
}

/// Hands a socket that never blocks to tokio, whose datagram type serves to wait on it.
pub fn register(socket: OwnedFd) -> io::Result<Registered> {
    Registered::from_std(socket.into())
}

pub fn address(path: &Path) -> io::Result<SocketAddrUnix> {
    let address = SocketAddrUnix::new(path).ok().filter(|_| !path.as_os_str().is_empty());
    let why = "the path of a socket has 1 to 108 bytes";
    address.ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, why))
}

/// Fails with `WouldBlock` while the listener's queue is full.
pub fn connect(path: &Path) -> io::Result<OwnedFd> {
    let socket = open()?;
    net::connect(&socket, &address(path)?)?;
    Ok(socket)
}

pub fn send(socket: impl AsFd, packet: &[u8]) -> io::Result<()> {
    rustix::io::retry_on_intr(|| net::send(&socket, packet, SendFlags::NOSIGNAL))?;
    Ok(())
}

/// The next packet's whole length, which may be more than `buffer` took.
pub fn receive(socket: impl AsFd, buffer: &mut [u8]) -> io::Result<usize> {
    Ok(rustix::io::retry_on_intr(|| net::recv(&socket, &mut *buffer, RecvFlags::TRUNC))?.1)
}
