//! One name for a camera, however its address is written.

use std::net::IpAddr;

use crate::base::system::{devices, real_path};

/// The same for all ways of writing one camera's address. Host names are not looked up, since that
/// could take long.
pub fn canonical_address(kind: &str, address: &str) -> String {
    let (scheme, rest) = address.split_once(':').unwrap_or_default();
    match (scheme.to_ascii_lowercase().as_str(), rest.strip_prefix("//")) {
        ("http", Some(host)) => host_and_port(host, Some(80)),
        (_, Some(host)) => host_and_port(host, None),
        ("clser", _) => {
            let is_index = |(_, index): &(&str, &str)| index.trim().parse::<u32>().is_ok();
            let (library, index) = rest.rsplit_once(',').filter(is_index).unwrap_or((rest, "0"));
            format!("clser:{},{}", real_path(library), index.trim())
        }
        _ if kind == "zimpol" => host_and_port(address, Some(15000)),
        _ => devices::canonical_name(address),
    }
}

fn host_and_port(address: &str, usual_port: Option<u16>) -> String {
    let address = address.trim_end_matches('/').to_lowercase();
    let with_port = address.rsplit_once(':').filter(|_| address.parse::<IpAddr>().is_err());
    let (host, port) = match with_port.map(|(host, port)| (host, port.parse::<u16>())) {
        Some((host, Ok(port))) => (host, Some(port)),
        _ => (address.as_str(), usual_port),
    };
    let host = host.trim_matches(['[', ']']);
    let host = match host.parse::<IpAddr>().map(|it| it.to_canonical().to_string()) {
        Ok(ip) if ip == "127.0.0.1" || ip == "::1" => "localhost".into(),
        Ok(ip) => ip,
        Err(_) => host.to_owned(),
    };
    format!("{host}:{}", port.unwrap_or_default())
}

/// FNV-1a. The standard library's hash may differ from one build to the next.
pub fn stable_hash(bytes: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, step)
}
