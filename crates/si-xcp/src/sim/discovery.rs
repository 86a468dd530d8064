//! The simulated camera server's answer to a search.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use tokio::net::UdpSocket;

use crate::wire::Announcement;
use crate::wire::discovery::read_search;

pub(super) async fn serve(socket: UdpSocket, name: String) -> io::Result<()> {
    let mut buffer = [0; 512];
    loop {
        let (length, host) = socket.recv_from(&mut buffer).await?;
        if let Some(port) = read_search(&buffer[..length]) {
            // A host that cannot be answered does not stop the server.
            answer(&socket, (host.ip(), port).into(), &name).await.ok();
        }
    }
}

async fn answer(socket: &UdpSocket, host: SocketAddr, name: &str) -> io::Result<()> {
    // Connecting sends nothing, and shows which of this computer's addresses the host can reach.
    let probe = UdpSocket::bind((socket.local_addr()?.ip(), 0)).await?;
    probe.connect(host).await?;
    let ip = match probe.local_addr()?.ip() {
        IpAddr::V4(ip) => ip,
        IpAddr::V6(_) => Ipv4Addr::LOCALHOST,
    };
    let datagram = Announcement { ip, name: name.into() }.to_datagram();
    socket.send_to(datagram.as_bytes(), host).await.map(drop)
}
