//! The two datagrams with which a host finds camera servers.

use std::net::Ipv4Addr;

/// The UDP port at which a camera server listens for a search.
pub const DISCOVERY_PORT: u16 = 49858;

const GREETING: &str = "Spectral Instruments, Inc.";

/// A camera server's answer to a search.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Announcement {
    /// The server's own IP address.
    pub ip: Ipv4Addr,
    /// Its name, such as `SIController-406`.
    pub name: String,
}

impl Announcement {
    /// Reads a datagram. `None` if it is not such an answer.
    pub fn parse(datagram: &[u8]) -> Option<Self> {
        let (ip, name) = after_greeting(datagram)?.split_once(['\t', ' '])?;
        // A small server may pad its numbers with zeros, which `Ipv4Addr` refuses.
        let octets: Option<Vec<u8>> = ip.split('.').map(|octet| octet.parse().ok()).collect();
        let ip = <[u8; 4]>::try_from(octets?).ok()?.into();
        let name = name.trim();
        name.bytes().all(|byte| matches!(byte, b' '..=b'~')).then(|| Self { ip, name: name.into() })
    }

    /// The address for [`Client::connect`](crate::Client::connect).
    pub fn address(&self) -> String {
        format!("http://{}", self.ip)
    }

    #[cfg(feature = "sim")]
    pub(crate) fn to_datagram(&self) -> String {
        format!("{GREETING}\r\n{}\t{}", self.ip, self.name)
    }
}

/// A search, which names the port for the answers.
#[cfg(feature = "http")]
pub(crate) fn write_search(answer_port: u16) -> String {
    format!("{GREETING}\r\n{answer_port}")
}

/// The port for the answer, if the datagram is a search.
#[cfg(feature = "sim")]
pub(crate) fn read_search(datagram: &[u8]) -> Option<u16> {
    after_greeting(datagram)?.parse().ok()
}

fn after_greeting(datagram: &[u8]) -> Option<&str> {
    let rest = str::from_utf8(datagram).ok()?.strip_prefix(GREETING)?;
    Some(rest.trim_matches(['\r', '\n', ' ', '\0']))
}
