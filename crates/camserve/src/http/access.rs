//! Who may use the server.

use std::net::IpAddr;
use std::str::FromStr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{HOST, ORIGIN, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use camcore::site::Site;
use ipnet::IpNet;

use crate::error::{Error, Result};

/// A range of addresses. Parses from one like `192.168.1.0/24`, or from a single address.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Network(IpNet);

impl FromStr for Network {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let single = || text.parse::<IpAddr>().map(|it| it.to_canonical().into());
        text.parse().or_else(|_| single()).map(Self).map_err(|_| {
            Error::Invalid(format!("{text:?} is no network or address, such as 192.168.1.0/24"))
        })
    }
}

#[derive(Debug)]
pub(super) struct Access {
    networks: Vec<Network>,
    site: Site,
}

impl Access {
    pub fn new(address: IpAddr, networks: &[Network], hosts: &[String]) -> Result<Self> {
        if networks.is_empty() && !address.to_canonical().is_loopback() {
            return Err(Error::Invalid(format!(
                "at {address}, anyone on the network could control the camera: Alpaca has no login"
            )));
        }
        Ok(Self { networks: networks.into(), site: Site::new(address, hosts, &[]) })
    }

    pub fn allows(&self, peer: IpAddr) -> bool {
        let peer = peer.to_canonical();
        match &self.networks[..] {
            [] => peer.is_loopback(),
            networks => networks.iter().any(|network| network.0.contains(&peer)),
        }
    }

    fn refusal(&self, headers: &HeaderMap) -> Option<&'static str> {
        let header = |name| headers.get(name).map(|it| it.to_str().unwrap_or_default());
        let host = header(HOST).unwrap_or_default();
        if !self.site.is_own_host(host) {
            return Some("This Host is not allowed: see --allow-host.\n");
        }
        let is_foreign = header(ORIGIN).is_some_and(|it| !self.site.allows_origin(it, host));
        is_foreign.then_some("Pages of other sites may not use this camera.\n")
    }
}

/// Refuses a request that a foreign web page has made a browser send.
pub(super) async fn guard(
    State(access): State<Arc<Access>>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match access.refusal(request.headers()) {
        Some(why) => (StatusCode::FORBIDDEN, why).into_response(),
        None => next.run(request).await,
    };
    response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_named_networks_are_answered() {
        let networks =
            ["192.0.2.0/25", "198.51.100.7", "2001:db8::/32"].map(|it| it.parse().unwrap());
        let access = Access::new([0, 0, 0, 0].into(), &networks, &[]).unwrap();
        for peer in ["192.0.2.127", "::ffff:192.0.2.1", "198.51.100.7", "2001:db8::1"] {
            assert!(access.allows(peer.parse().unwrap()), "{peer}");
        }
        for peer in ["192.0.2.128", "198.51.100.8", "2001:db9::1", "127.0.0.1"] {
            assert!(!access.allows(peer.parse().unwrap()), "{peer}");
        }
        assert!(Access::new([0, 0, 0, 0].into(), &[], &[]).is_err());
        assert!("192.0.2.0/33".parse::<Network>().is_err());
    }
}
