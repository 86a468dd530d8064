//! Finding camera servers, which take their address from DHCP unless told otherwise.

use std::collections::BTreeSet;
use std::io;
use std::io::ErrorKind::{AddrInUse, PermissionDenied};
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use camcore::deadline::{after, within};
use camcore::link::OpenError;
use tokio::net::{UdpSocket, lookup_host};

use crate::wire::discovery::write_search;
use crate::wire::{Announcement, DISCOVERY_PORT};
use crate::{Error, Result};

/// Where the maker's manual has a host listen.
const ANSWER_PORT: u16 = 49344;
/// More answers than this are not kept.
const MOST_SERVERS: usize = 1024;
/// A search is sent this often, since a datagram may be lost.
const ROUNDS: u32 = 2;

/// Broadcasts a search on each local IPv4 network, and returns those who answer within `wait`.
pub async fn discover(wait: Duration) -> Result<Vec<Announcement>> {
    let networks = broadcast_addresses().map_err(|why| unreachable("list the networks", why))?;
    if networks.is_empty() {
        return Err(unreachable("search", "this computer is on no IPv4 network"));
    }
    let targets: Vec<SocketAddr> = networks.iter().map(|&ip| (ip, DISCOVERY_PORT).into()).collect();
    search(&targets, wait).await
}

/// As [`discover`], at one `host[:port]`: a server, or the broadcast address of one network.
pub async fn discover_at(address: &str, wait: Duration) -> Result<Vec<Announcement>> {
    let (host, port) = match address.split_once(':') {
        Some((host, port)) => (host, port.parse().ok().filter(|&port| port > 0)),
        None => (address, Some(DISCOVERY_PORT)),
    };
    let Some(port) = port.filter(|_| !host.is_empty() && !host.contains(['/', ' '])) else {
        return Err(Error::Invalid(format!("{address:?} is not of the form host or host:port")));
    };
    let action = format!("look up {host}");
    let found = within(after(wait), lookup_host((host, port))).await;
    let mut found = found
        .unwrap_or(Err(io::ErrorKind::TimedOut.into()))
        .map_err(|why| unreachable(&action, why))?;
    let target = found.find(SocketAddr::is_ipv4);
    search(&[target.ok_or_else(|| unreachable(&action, "it has no IPv4 address"))?], wait).await
}

async fn search(targets: &[SocketAddr], wait: Duration) -> Result<Vec<Announcement>> {
    let (socket, port) =
        listen(targets).await.map_err(|why| unreachable("listen for answers", why))?;
    let (mut found, mut buffer) = (BTreeSet::new(), [0; 512]);
    'rounds: for _ in 0..ROUNDS {
        let mut sent = Err(io::ErrorKind::NotConnected.into());
        for target in targets {
            tracing::debug!("searching at {target}");
            // One network that is down must not hide the others.
            sent = socket
                .send_to(write_search(port).as_bytes(), target)
                .await
                .or_else(|why| sent.or(Err(why)));
        }
        sent.map_err(|why| unreachable("send a search", why))?;
        let end = after(wait / ROUNDS);
        while let Some(received) = within(end, socket.recv_from(&mut buffer)).await {
            // Windows reports here that nobody listens at a target.
            if let Ok((length, sender)) = received
                && let Some(server) = Announcement::parse(&buffer[..length])
            {
                found.insert(server);
                let is_the_one = matches!(targets, [target] if target.ip() == sender.ip());
                if is_the_one || found.len() == MOST_SERVERS {
                    break 'rounds;
                }
            }
            // Endless chatter must not hold the search up.
            if end.elapsed() > wait {
                break;
            }
        }
    }
    if found.is_empty() && port != ANSWER_PORT {
        let why = format!("nothing answered, and another program holds UDP port {ANSWER_PORT}");
        return Err(unreachable("search", why));
    }
    Ok(found.into_iter().collect())
}

/// If the usual port is taken, another is worth a try, since the search names it.
async fn listen(targets: &[SocketAddr]) -> io::Result<(UdpSocket, u16)> {
    let is_local = targets.iter().all(|target| target.ip().is_loopback());
    let ip = if is_local { Ipv4Addr::LOCALHOST } else { Ipv4Addr::UNSPECIFIED };
    let socket = match UdpSocket::bind((ip, ANSWER_PORT)).await {
        // Windows denies a port that Hyper-V has reserved.
        Err(error) if matches!(error.kind(), AddrInUse | PermissionDenied) => {
            UdpSocket::bind((ip, 0)).await?
        }
        socket => socket?,
    };
    socket.set_broadcast(!is_local)?;
    let port = socket.local_addr()?.port();
    Ok((socket, port))
}

#[cfg(unix)]
fn broadcast_addresses() -> io::Result<BTreeSet<Ipv4Addr>> {
    use nix::net::if_::InterfaceFlags;
    let wanted = InterfaceFlags::IFF_UP | InterfaceFlags::IFF_BROADCAST;
    let interfaces = nix::ifaddrs::getifaddrs()?.filter(|it| it.flags.contains(wanted));
    // An address that was added by hand often states no broadcast address, so it is worked out.
    let broadcast = |it: nix::ifaddrs::InterfaceAddress| {
        Some(it.address?.as_sockaddr_in()?.ip() | !it.netmask?.as_sockaddr_in()?.ip())
    };
    Ok(interfaces.filter_map(broadcast).collect())
}

/// A broadcast to 255.255.255.255 would leave by one network card only.
#[cfg(windows)]
fn broadcast_addresses() -> io::Result<BTreeSet<Ipv4Addr>> {
    use if_addrs::{IfAddr, Interface};
    let can_broadcast = |it: &Interface| it.is_oper_up() && !it.is_loopback() && !it.is_p2p();
    let broadcast = |it: Interface| match it.addr {
        IfAddr::V4(address) => Some(address.ip | !address.netmask),
        IfAddr::V6(_) => None,
    };
    Ok(if_addrs::get_if_addrs()?.into_iter().filter(can_broadcast).filter_map(broadcast).collect())
}

fn unreachable(action: &str, why: impl std::fmt::Display) -> Error {
    OpenError::Unreachable(format!("failed to {action}: {why}")).into()
}
