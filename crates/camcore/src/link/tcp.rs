//! Links over TCP.

use std::io;
use std::net::{Ipv6Addr, SocketAddr};
use std::time::Duration;

use tokio::net::{TcpStream, lookup_host};

use super::{Link, OpenError, trace};
use crate::deadline;

impl Link {
    /// Connects to `host[:port]`. An IPv6 address with a port goes in brackets.
    pub async fn tcp(
        address: &str,
        default_port: Option<u16>,
        timeout: Duration,
    ) -> Result<Self, OpenError> {
        connect(address, default_port, timeout).await.map(Self::from_stream)
    }
}

pub(super) async fn connect(
    address: &str,
    default_port: Option<u16>,
    timeout: Duration,
) -> Result<TcpStream, OpenError> {
    let (host, port) = host_and_port(address, default_port)?;
    let unreachable = |error: io::Error| OpenError::Unreachable(error.to_string());
    let stream = deadline::within(deadline::after(timeout), connect_to_any(host, port))
        .await
        .ok_or_else(|| OpenError::Unreachable(format!("no answer in {timeout:?}")))?
        .map_err(unreachable)?;
    // Requests are a few bytes each, and must not wait for more to fill a packet.
    stream.set_nodelay(true).map_err(unreachable)?;
    tracing::debug!(target: trace::TARGET, "connected to {host}, port {port}");
    Ok(stream)
}

async fn connect_to_any(host: &str, port: u16) -> io::Result<TcpStream> {
    let mut addresses: Vec<SocketAddr> = lookup_host((host, port)).await?.collect();
    // Windows takes 2 s to report a refusal, which leaves no time for a second address. It puts
    // IPv6 first, also for `localhost`, and cameras mostly listen on IPv4 alone.
    if cfg!(windows) {
        addresses.sort_by_key(SocketAddr::is_ipv6);
    }
    TcpStream::connect(&addresses[..]).await
}

fn host_and_port(address: &str, default_port: Option<u16>) -> Result<(&str, u16), OpenError> {
    let bad = |why| OpenError::BadAddress(format!("{address:?} {why}"));
    let is_ipv6 =
        |host: &str| host.split('%').next().is_some_and(|a| a.parse::<Ipv6Addr>().is_ok());
    let (host, port) = match address.rsplit_once(':') {
        Some((host, port)) if !is_ipv6(address) && !address.ends_with(']') => (host, Some(port)),
        _ => (address, None),
    };
    let host = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
    let is_name =
        !host.is_empty() && host.chars().all(|c| c.is_alphanumeric() || "-._".contains(c));
    if address.contains('/') || (!is_name && !is_ipv6(host)) {
        return Err(bad("is not of the form host:port"));
    }
    let port = match port {
        Some(port) => port.parse().ok().filter(|&port| port != 0),
        None => default_port,
    };
    Ok((host, port.ok_or_else(|| bad("needs a port from 1 to 65535"))?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_port_is_optional() {
        let cases = [
            ("cam1", ("cam1", 15000)),
            ("cam1.example:7", ("cam1.example", 7)),
            ("::1", ("::1", 15000)),
            ("[::1]", ("::1", 15000)),
            ("[::1]:7", ("::1", 7)),
        ];
        for (address, parts) in cases {
            assert_eq!(host_and_port(address, Some(15000)), Ok(parts));
        }
    }

    #[test]
    fn a_malformed_address_is_the_users_error() {
        for address in ["", ":7", "cam:", "cam:0", "cam:65536", "cam:x", "/dev/ttyS0", "a://b:7"] {
            let error = host_and_port(address, Some(15000)).unwrap_err();
            assert!(matches!(error, OpenError::BadAddress(_)), "{address}");
        }
        assert!(host_and_port("cam", None).is_err());
    }
}
