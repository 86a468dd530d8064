//! Which file holds the record of the camera at an address.

use std::path::PathBuf;

use crate::base::system::folders;
use crate::context::address::{canonical_address, stable_hash};

/// File systems allow 255 bytes, and the extensions need some.
const LONGEST_NAME: usize = 200;

/// `None` if the environment names no folder for records.
pub fn path(kind: &str, address: &str) -> Option<PathBuf> {
    Some(folders::state()?.join(file_name(kind, &canonical_address(kind, address))))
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
        name += &format!("~{:016x}", stable_hash(address.as_bytes()));
    }
    name + ".json"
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
