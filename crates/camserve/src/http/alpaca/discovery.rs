//! Answering the clients that look for Alpaca devices.

use std::convert::Infallible;
use std::future::poll_fn;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::task::Poll;

use socket2::{Domain, Socket, Type};
use tokio::io::ReadBuf;
use tokio::net::UdpSocket;

use crate::http::access::Access;

const QUESTION: &[u8] = b"alpacadiscovery1";
const GROUP: Ipv6Addr = Ipv6Addr::new(0xff12, 0, 0, 0, 0, 0, 0xa1, 0x9aca);
/// The group is joined on each interface with a number up to this.
const LAST_INTERFACE: u32 = 64;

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

    pub async fn answer(self, access: &Access) -> io::Result<Infallible> {
        let Self { own, wider, reply } = self;
        loop {
            let mut packet = [0; 64];
            let mut packet = ReadBuf::new(&mut packet);
            let received = poll_fn(|context| {
                let sockets = std::iter::once(&own).chain(&wider);
                let mut polls = sockets.map(|it| it.poll_recv_from(context, &mut packet));
                polls.find(Poll::is_ready).unwrap_or(Poll::Pending)
            });
            let peer = received.await?;
            if packet.filled().starts_with(QUESTION) && access.allows(peer.ip()) {
                // A client that cannot be reached asks again.
                own.send_to(reply.as_bytes(), peer).await.ok();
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
