//! Which file holds the record of the camera at an address.

use std::net::IpAddr;
use std::path::{Path, PathBuf};

/// File systems allow 255 bytes, and the extensions need some.
const LONGEST_NAME: usize = 200;

/// `None` if the environment names no folder for records.
pub fn path(kind: &str, address: &str) -> Option<PathBuf> {
    Some(folder()?.join(file_name(kind, &canonical_address(kind, address))))
}

fn folder() -> Option<PathBuf> {
    let absolute =
        |variable| std::env::var_os(variable).map(PathBuf::from).filter(|it| it.is_absolute());
    // A unit may name several state directories, which systemd joins with colons.
    let of_service = absolute("STATE_DIRECTORY").and_then(|it| std::env::split_paths(&it).next());
    let states =
        absolute("XDG_STATE_HOME").or_else(|| Some(absolute("HOME")?.join(".local/state")));
    of_service.or(states.map(|it| it.join("camctl")))
}

/// The same for all ways of writing one camera's address. Host names are not looked up, since that
/// could take long.
fn canonical_address(kind: &str, address: &str) -> String {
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
        _ => real_path(address),
    }
}

fn real_path(path: &str) -> String {
    Path::new(path).canonicalize().map_or(path.into(), |real| real.to_string_lossy().into())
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

/// No two addresses share a name, and a name cannot lead out of the folder.
fn file_name(kind: &str, address: &str) -> String {
    let mut name = format!("{kind}-");
    for byte in address.strip_prefix('/').unwrap_or(address).bytes() {
        match byte {
            b'/' => name.push('_'),
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'.' | b'-' => name.push(byte.into()),
            b':' => name.push('+'),
            _ => name += &format!("%{byte:02X}"),
        }
    }
    if name.len() > LONGEST_NAME {
        name.truncate(LONGEST_NAME);
        name += &format!("~{:016x}", fnv(address.as_bytes()));
    }
    name + ".json"
}

/// FNV-1a. The standard library's hash may differ from one build to the next.
fn fnv(bytes: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_of_writing_an_address_names_the_same_file() {
        let cases: [(&str, &[&str], &str); 6] = [
            ("zimpol", &["Cam1", "cam1:15000"], "zimpol-cam1+15000.json"),
            ("zimpol", &["localhost:7", "127.0.0.1:7", "[::1]:7"], "zimpol-localhost+7.json"),
            ("zimpol", &["fe80::0:1", "[FE80::1]:15000"], "zimpol-fe80++1+15000.json"),
            ("si", &["http://ccd", "HTTP://CCD:80/"], "si-ccd+80.json"),
            ("sbig", &["tcp://ts:2001", "rfc2217://ts:2001"], "sbig-ts+2001.json"),
            ("si", &["clser:/no/a_b.so", "clser:/no/a_b.so,0"], "si-clser+_no_a%5Fb.so%2C0.json"),
        ];
        for (kind, addresses, name) in cases {
            for address in addresses {
                assert_eq!(file_name(kind, &canonical_address(kind, address)), name, "{address}");
            }
        }
    }

    #[test]
    fn long_addresses_stay_apart() {
        let [one, other] = ["1", "2"].map(|end| file_name("sbig", &("x".repeat(300) + end)));
        assert!(one != other && one.len() < 240, "{one}");
    }
}
