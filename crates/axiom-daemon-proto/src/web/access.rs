//! Who may use the bridge.

use std::collections::HashMap;
use std::net::IpAddr;

use axum::extract::Query;
use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::request::Parts;
use axum::http::{HeaderName, StatusCode};
use camcore::site::Site;
use subtle::ConstantTimeEq;

use super::Config;
use crate::{Error, Result};

pub type Denial = (StatusCode, &'static str);

#[derive(Debug)]
pub struct Access {
    config: Config,
    site: Site,
}

impl Access {
    pub fn new(config: Config, address: IpAddr) -> Result<Self> {
        let is_loopback = address.to_canonical().is_loopback();
        let fits_url = |c: char| c.is_ascii_alphanumeric() || "-._~+/=".contains(c);
        match &config.token {
            None if !is_loopback => Err(Error::Invalid(format!(
                "at {address}, other machines could control the camera, so it needs a token"
            ))),
            Some(token) if token.is_empty() || !token.chars().all(fits_url) => {
                Err(Error::Invalid("a token is letters, digits and any of -._~+/=".into()))
            }
            _ => Ok(Self { site: Site::new(address, &config.hosts, &config.origins), config }),
        }
    }

    pub fn check_site(&self, request: &Parts) -> Result<(), Denial> {
        let host = header(request, HOST).unwrap_or_default();
        if !self.site.is_own_host(host) {
            return Err((StatusCode::FORBIDDEN, "This Host is not allowed: see --allow-host.\n"));
        }
        let origin = header(request, ORIGIN).unwrap_or_default();
        if request.headers.contains_key(ORIGIN) && !self.site.allows_origin(origin, host) {
            let why = "This Origin is not allowed: see --allow-origin.\n";
            return Err((StatusCode::FORBIDDEN, why));
        }
        Ok(())
    }

    pub fn check_token(&self, request: &Parts) -> Result<(), Denial> {
        let Some(token) = &self.config.token else { return Ok(()) };
        let query =
            Query::<HashMap<String, String>>::try_from_uri(&request.uri).unwrap_or_default();
        // A plus sign pasted into an address arrives as a space.
        let in_query = query.get("token").map(|given| given.replace(' ', "+"));
        let bearer = header(request, AUTHORIZATION).and_then(|it| it.strip_prefix("Bearer "));
        let is_token = |given: &str| given.as_bytes().ct_eq(token.as_bytes()).into();
        if in_query.as_deref().into_iter().chain(bearer).any(is_token) {
            return Ok(());
        }
        let why = match in_query.as_deref().or(bearer) {
            Some(_) => "This token is wrong.\n",
            None => "The bridge needs its token. Add ?token= and the token to the address.\n",
        };
        Err((StatusCode::UNAUTHORIZED, why))
    }
}

fn header(request: &Parts, name: HeaderName) -> Option<&str> {
    request.headers.get(name)?.to_str().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_address_but_loopback_needs_a_token() {
        let allows = |address: &str, token: Option<&str>| {
            let config = Config { token: token.map(String::from), ..Config::default() };
            Access::new(config, address.parse().unwrap()).is_ok()
        };
        assert!(allows("127.0.0.1", None) && allows("::1", None));
        for address in ["0.0.0.0", "::", "192.0.2.1"] {
            assert!(!allows(address, None) && !allows(address, Some("")), "{address}");
            assert!(allows(address, Some("abc")), "{address}");
        }
    }
}
