//! ASCOM Alpaca and the live page, on one port.
//!
//! ```no_run
//! use camserve::http::{Config, DEFAULT_PORT, Server};
//!
//! # async fn run(camera: camserve::Handle) -> Result<(), Box<dyn std::error::Error>> {
//! let listener = tokio::net::TcpListener::bind(("127.0.0.1", DEFAULT_PORT)).await?;
//! match Server::new(listener, Config::default())?.serve(camera).await {}
//! # }
//! ```

mod access;
mod alpaca;
mod connections;
mod page;
mod transfer;
mod worker;

use std::convert::Infallible;
use std::io;
use std::sync::Arc;

use axum::middleware;
use tokio::net::TcpListener;

use self::access::Access;
pub use self::access::Network;
use self::alpaca::Discovery;
use self::worker::Worker;
use crate::error::{Error, Result};
use crate::handle::Handle;

/// The usual port of an Alpaca device.
pub const DEFAULT_PORT: u16 = 11111;
/// The UDP port on which Alpaca clients look for devices.
pub const DISCOVERY_PORT: u16 = 32227;

/// Who may use the server, and how it is found. Start from `default()`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// If there are any, only these are answered. Any address but loopback needs one, because Alpaca
    /// has no login.
    pub networks: Vec<Network>,
    /// Names for this machine, besides `localhost` and its IP addresses.
    pub hosts: Vec<String>,
    /// Where discovery is answered, if at all.
    pub discovery_port: Option<u16>,
    /// What tells this camera from others on this machine, such as its address. Its `UniqueID`
    /// follows from this and the machine.
    pub identity: String,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            networks: Vec::new(),
            hosts: Vec::new(),
            discovery_port: Some(DISCOVERY_PORT),
            identity: String::new(),
        }
    }
}

/// A server that is ready to serve.
#[derive(Debug)]
pub struct Server {
    listener: TcpListener,
    /// It listens from the start, so that no search is missed once the address has been announced.
    discovery: Option<io::Result<Discovery>>,
    access: Arc<Access>,
    worker: Worker,
    config: Config,
}

impl Server {
    /// Refuses a listener that other machines can reach, unless there are networks to allow.
    pub fn new(listener: TcpListener, config: Config) -> Result<Self> {
        let address = listener.local_addr().map_err(|it| Error::Invalid(it.to_string()))?;
        let access = Arc::new(Access::new(address.ip(), &config.networks, &config.hosts)?);
        let discovery = config.discovery_port.map(|port| Discovery::bind(address, port));
        let worker = Worker::start().map_err(|it| Error::Invalid(format!("cannot start: {it}")))?;
        Ok(Self { listener, discovery, access, worker, config })
    }

    /// Serves the camera as device 0, until it is dropped.
    pub async fn serve(self, camera: Handle) -> Infallible {
        let Self { listener, discovery, access, worker, config } = self;
        let router = alpaca::routes(camera.clone(), worker.clone(), &config.identity)
            .merge(page::routes(camera.clone(), worker))
            .layer(middleware::from_fn_with_state(access.clone(), access::guard));
        let discovery = async {
            match discovery {
                Some(Ok(discovery)) => match discovery.answer(&access, &camera).await {},
                Some(Err(error)) => camera.warn(format!("discovery is not answered: {error}")),
                None => {}
            }
        };
        tokio::join!(connections::accept(listener, router, &access, &camera), discovery).0
    }
}
