//! A thread for each client: one that stalls holds up only itself, and a request costs no more
//! system calls than an echo and the guard.

use std::io;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Weak};
use std::time::Duration;

use camcore::link::trace;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::net::sockopt::{Timeout, set_socket_timeout};
use rustix::net::{Shutdown, shutdown};

use super::Listener;
use crate::wire::MAX_REQUEST;
use crate::{Error, socket};

const MAX_CLIENTS: usize = 512;
/// Small, since a 32-bit camera has little address space.
const STACK: usize = 256 * 1024;
/// A client that leaves its replies unread for this long is dropped.
const STALL_LIMIT: Duration = Duration::from_secs(30);

/// How often to check whether the socket file is still this daemon's.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// Serves one client to its end.
pub type Session = Arc<dyn Fn(&mut Peer) + Send + Sync>;

/// Accepts clients until it is dropped or loses its socket, and then hangs up on them.
pub async fn serve(mut listener: Listener, session: Session) -> Error {
    let mut clients = Clients(Vec::new());
    loop {
        let Ok(accepted) = tokio::time::timeout(CHECK_INTERVAL, listener.accept()).await else {
            match listener.keep_path().await {
                Ok(()) => continue,
                Err(error) => return error,
            }
        };
        clients.0.retain(|socket| socket.strong_count() > 0);
        if clients.0.len() >= MAX_CLIENTS {
            tracing::debug!("turned a client away: {MAX_CLIENTS} are connected");
            continue;
        }
        match accepted.and_then(|socket| spawn(socket, session.clone())) {
            Ok(socket) => clients.0.push(socket),
            Err(error) => {
                // It is out of files or threads, until some client leaves.
                tracing::warn!("cannot take a client: {error}");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}

pub fn spawn(socket: OwnedFd, session: Session) -> io::Result<Weak<OwnedFd>> {
    set_socket_timeout(&socket, Timeout::Send, Some(STALL_LIMIT))?;
    let mut peer = Peer { socket: Arc::new(socket), buffer: [0; MAX_REQUEST + 1] };
    let socket = Arc::downgrade(&peer.socket);
    let thread = std::thread::Builder::new().name("client".into()).stack_size(STACK);
    thread.spawn(move || session(&mut peer))?;
    Ok(socket)
}

struct Clients(Vec<Weak<OwnedFd>>);

impl Drop for Clients {
    fn drop(&mut self) {
        for socket in self.0.iter().filter_map(Weak::upgrade) {
            shutdown(&socket, Shutdown::Both).ok();
        }
    }
}

/// A connected client.
pub struct Peer {
    socket: Arc<OwnedFd>,
    /// One byte more than a request may have, so that a longer one shows.
    buffer: [u8; MAX_REQUEST + 1],
}

impl Peer {
    /// The next packet, or `None` once the client has gone.
    pub fn receive(&mut self) -> Option<&[u8]> {
        let length = socket::receive(&self.socket, &mut self.buffer).ok()?;
        let packet = &self.buffer[..length.min(self.buffer.len())];
        trace::received(packet);
        (length > 0 || !self.has_hung_up()).then_some(packet)
    }

    pub fn send(&self, packet: &[u8]) -> io::Result<()> {
        trace::sent(packet);
        socket::send(&self.socket, packet)
    }

    /// An empty packet and the end of the connection both read as no bytes.
    fn has_hung_up(&self) -> bool {
        let mut polled = [PollFd::new(&self.socket, PollFlags::RDHUP)];
        poll(&mut polled, Some(&Timespec::default())) != Ok(0)
    }
}
