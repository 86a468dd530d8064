//! Answering the clients that look for Alpaca devices.

use std::convert::Infallible;
use std::future::poll_fn;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::task::Poll;
use std::time::Duration;

use socket2::{Domain, Socket, Type};
use tokio::io::ReadBuf;
use tokio::net::UdpSocket;

use crate::handle::Handle;
use crate::http::access::Access;

const QUESTION: &[u8] = b"alpacadiscovery1";
const GROUP: Ipv6Addr = Ipv6Addr::new(0xff12, 0, 0, 0, 0, 0, 0xa1, 0x9aca);
/// The group is joined on each interface with a number up to this.
const LAST_INTERFACE: u32 = 64;
/// Keeps a lasting error from becoming a busy loop.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub struct Discovery {
    own: UdpSocket,
    wider: Option<UdpSocket>,
    reply: String,
}

impl Discovery {
    /// Listens on `port` for the server at `address`.
    pub fn bind(address: SocketAddr, port: u16) -> io::Result<Self> {
        // A client connects to where the answer came from, so that must be the server's own address.
        let own = bind(address.ip(), port)?;
        // A socket at one address receives no broadcasts. Those on loopback come from no other machine.
        let wider: Option<IpAddr> = match address.ip() {
            ip if ip.is_unspecified() || ip == Ipv6Addr::LOCALHOST => None,
            IpAddr::V4(ip) if ip.is_loopback() => Some([127, 255, 255, 255].into()),
            IpAddr::V4(_) => Some(Ipv4Addr::UNSPECIFIED.into()),
            IpAddr::V6(_) => Some(Ipv6Addr::UNSPECIFIED.into()),
        };
        // Not every system has a broadcast address on loopback.
        let wider = wider.and_then(|ip| bind(ip, port).ok());
        let reply = format!(r#"{{"AlpacaPort":{}}}"#, address.port());
        Ok(Self { own, wider, reply })
    }

    pub async fn answer(self, access: &Access, camera: &Handle) -> Infallible {
        loop {
            let peer = next_asker(|| self.receive(), |it| camera.warn(it)).await;
            if access.allows(peer.ip()) {
                // A client that cannot be reached asks again.
                self.own.send_to(self.reply.as_bytes(), peer).await.ok();
            }
        }
    }

    /// The sender of the next packet, if that is the question.
    async fn receive(&self) -> io::Result<Option<SocketAddr>> {
        let mut packet = [0; 64];
        let mut packet = ReadBuf::new(&mut packet);
        let received = poll_fn(|context| {
            let sockets = std::iter::once(&self.own).chain(&self.wider);
            let mut polls = sockets.map(|it| it.poll_recv_from(context, &mut packet));
            polls.find(Poll::is_ready).unwrap_or(Poll::Pending)
        });
        let peer = received.await?;
        Ok(packet.filled().starts_with(QUESTION).then_some(peer))
    }
}

/// An error concerns one packet, such as a reply whose client had gone, so it ends nothing.
async fn next_asker<F>(receive: impl Fn() -> F, warn: impl Fn(String)) -> SocketAddr
where
    F: Future<Output = io::Result<Option<SocketAddr>>>,
{
    loop {
        match receive().await {
            Ok(Some(peer)) => return peer,
            Ok(None) => {}
            Err(error) => {
                warn(format!("discovery has missed a packet: {error}"));
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
            }
        }
    }
}

/// Every Alpaca server on a machine listens on the same port.
fn bind(ip: IpAddr, port: u16) -> io::Result<UdpSocket> {
    let address = SocketAddr::new(ip, port);
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    socket.set_reuse_address(true)?;
    #[cfg(unix)]
    socket.set_reuse_port(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    if ip == Ipv6Addr::UNSPECIFIED {
        // Most of these numbers name no interface.
        for interface in 1..=LAST_INTERFACE {
            socket.join_multicast_v6(&GROUP, interface).ok();
        }
    }
    UdpSocket::from_std(socket.into())
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::future::ready;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_question_after_an_error_is_heard() {
        let peer = SocketAddr::from(([127, 0, 0, 1], 5000));
        let reset = io::ErrorKind::ConnectionReset.into();
        let packets = RefCell::new(vec![Ok(Some(peer)), Ok(None), Err(reset)]);
        let warnings = RefCell::new(Vec::new());
        let receive = || ready(packets.borrow_mut().pop().unwrap());
        assert_eq!(next_asker(receive, |it| warnings.borrow_mut().push(it)).await, peer);
        assert_eq!(warnings.take(), ["discovery has missed a packet: connection reset"]);
    }
}
