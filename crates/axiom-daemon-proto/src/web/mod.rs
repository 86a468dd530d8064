//! The bridge from WebSocket and JSON to either daemon, and the page that uses it.
//!
//! ```no_run
//! use std::time::Duration;
//! use axiom_daemon_proto::web::{Bridge, Config, DEFAULT_PORT};
//! use axiom_daemon_proto::{Client, DEFAULT_SOCKET, Endpoint};
//!
//! # async fn run() -> Result<(), Box<dyn std::error::Error>> {
//! let client = Client::new(Endpoint::socket(DEFAULT_SOCKET), Duration::from_secs(2));
//! let listener = tokio::net::TcpListener::bind(("127.0.0.1", DEFAULT_PORT)).await?;
//! Bridge::new(client, listener, Config::default())?.serve().await?;
//! # Ok(())
//! # }
//! ```

mod access;
mod clock;
mod failure;
mod panel;
mod relay;
mod routes;
mod socket;
mod state;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, watch};
use tokio::task::JoinSet;

use self::access::Access;
use self::relay::Relay;
use crate::{Client, Error, Result};

/// The port on which apertus's WSServer listens.
pub const DEFAULT_PORT: u16 = 7070;

const MAX_WEBSOCKETS: usize = 64;
/// Connections that are not WebSockets yet, and the time that each has for its request.
const MAX_REQUESTS: usize = 128;
const REQUEST_TIME: Duration = Duration::from_secs(10);
/// Frees the place of a peer that asks for pages and never reads them.
const CONNECTION_TIME: Duration = Duration::from_secs(120);
const MAX_HEADERS: usize = 32 * 1024;

/// Who may use the bridge. Start from `Config::default()`.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Config {
    /// What clients must give as `?token=` or as a bearer token. Any address but loopback needs one.
    pub token: Option<String>,
    /// Names for this machine, besides `localhost` and its IP addresses.
    pub hosts: Vec<String>,
    /// Sites whose pages may connect, besides the bridge's own, such as `http://camera.example`.
    pub origins: Vec<String>,
}

impl std::fmt::Debug for Config {
    /// Leaves out the token.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut config = f.debug_struct("Config");
        config.field("hosts", &self.hosts).field("origins", &self.origins).finish_non_exhaustive()
    }
}

/// A bridge that is ready to serve.
#[derive(Debug)]
pub struct Bridge {
    listener: TcpListener,
    shared: Arc<Shared>,
    /// Dropping it ends the WebSockets.
    _running: watch::Sender<()>,
}

#[derive(Debug)]
struct Shared {
    access: Access,
    relay: Relay,
    websockets: Arc<Semaphore>,
    running: watch::Receiver<()>,
}

impl Bridge {
    /// Refuses a listener that other machines can reach, unless there is a token. The daemon need
    /// not be running yet.
    pub fn new(client: Client, listener: TcpListener, config: Config) -> Result<Self> {
        let address = listener.local_addr().map_err(|it| Error::CannotServe(it.to_string()))?;
        let access = Access::new(config, address.ip())?;
        let (_running, running) = watch::channel(());
        let websockets = Arc::new(Semaphore::new(MAX_WEBSOCKETS));
        let shared = Arc::new(Shared { access, relay: Relay::new(client), websockets, running });
        Ok(Self { listener, shared, _running })
    }

    /// Serves until it is dropped.
    pub async fn serve(self) -> Result<()> {
        tokio::select! {
            never = self.accept() => match never {},
            never = self.shared.relay.release_when_idle() => match never {},
        }
    }

    async fn accept(&self) -> Infallible {
        let router = Router::new().fallback(routes::respond).with_state(self.shared.clone());
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(REQUEST_TIME).max_buf_size(MAX_HEADERS);
        let mut requests = JoinSet::new();
        loop {
            let accepted = self.listener.accept().await;
            while requests.try_join_next().is_some() {}
            match accepted {
                Ok(_) if requests.len() >= MAX_REQUESTS => tracing::debug!("turned a client away"),
                Ok((stream, _)) => {
                    // It fails only for a client that has already gone.
                    stream.set_nodelay(true).ok();
                    let service = TowerToHyperService::new(router.clone());
                    let serving = http.serve_connection(TokioIo::new(stream), service);
                    requests.spawn(tokio::time::timeout(CONNECTION_TIME, serving.with_upgrades()));
                }
                Err(error) => {
                    tracing::warn!("cannot take a client: {error}");
                    tokio::time::sleep(Duration::from_secs(1)).await;
                }
            }
        }
    }
}
