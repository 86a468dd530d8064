//! Which web requests are meant for a server that controls a camera.
//!
//! Any page that a browser shows can send requests to any address, and can point its own name at
//! this machine. So loopback alone protects nothing: the Host and the Origin must be ours too.

use std::net::IpAddr;

/// The names under which a server may be asked, and the pages that may ask it.
#[derive(Debug, Clone)]
pub struct Site {
    is_loopback: bool,
    hosts: Vec<String>,
    origins: Vec<String>,
}

impl Site {
    /// A server at `address`. It has `hosts` as names, besides `localhost` and its IP addresses, and
    /// also takes requests from the pages of `origins`.
    pub fn new(address: IpAddr, hosts: &[String], origins: &[String]) -> Self {
        let is_loopback = address.to_canonical().is_loopback();
        Self { is_loopback, hosts: hosts.into(), origins: origins.into() }
    }

    /// Whether a request's `Host` names this server.
    pub fn is_own_host(&self, host: &str) -> bool {
        let name = match host.rsplit_once(':') {
            Some((name, port)) if port.bytes().all(|it| it.is_ascii_digit()) => name,
            _ => host,
        };
        self.hosts.iter().any(|it| it.eq_ignore_ascii_case(name))
            || match name.trim_matches(['[', ']']).parse::<IpAddr>() {
                Ok(address) => !self.is_loopback || address.to_canonical().is_loopback(),
                Err(_) => name.eq_ignore_ascii_case("localhost"),
            }
    }

    /// Whether a request's `Origin`, which only browsers send, is allowed with this `Host`.
    pub fn allows_origin(&self, origin: &str, host: &str) -> bool {
        let own = ["http", "https"].map(|scheme| format!("{scheme}://{host}"));
        let mut allowed = own.iter().chain(&self.origins);
        allowed.any(|it| it.trim_end_matches('/').eq_ignore_ascii_case(origin))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_only_looks_like_ours_is_foreign() {
        let site = Site::new([127, 0, 0, 1].into(), &["dome".into()], &[]);
        for host in ["localhost", "LOCALHOST:80", "127.0.0.1:1", "[::1]", "[::1]:80", "Dome:80"] {
            assert!(site.is_own_host(host), "{host}");
        }
        for host in ["", "localhost.example", "localhost:80@example", "192.0.2.1", "dome.example"] {
            assert!(!site.is_own_host(host), "{host}");
        }
        assert!(site.allows_origin("http://dome:80", "dome:80"));
        assert!(!site.allows_origin("http://dome:81", "dome:80"));
        assert!(!site.allows_origin("null", "dome:80"));
    }
}
