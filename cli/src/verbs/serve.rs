//! What the verbs that serve have in common.

use std::io::ErrorKind;
use std::net::SocketAddr;

use serde_json::json;
use tokio::net::TcpListener;

use crate::context::Context;
use crate::failure::{Exit, Failure, Result};

/// Prints a server's address, as the first line of stdout.
pub fn announce(address: &str, context: &Context) {
    context.console.result([address], &json!({ "address": address }));
}

/// Listens at `HOST:PORT`, or at a bare `PORT` on loopback.
pub async fn listen(address: &str) -> Result<(TcpListener, SocketAddr)> {
    let bound = match address.trim_start_matches(':').parse::<u16>() {
        Ok(port) => TcpListener::bind(("127.0.0.1", port)).await,
        Err(_) => TcpListener::bind(address).await,
    };
    bound.and_then(|listener| listener.local_addr().map(|local| (listener, local))).map_err(
        |error| {
            let exit =
                if error.kind() == ErrorKind::AddrInUse { Exit::Unreachable } else { Exit::Usage };
            Failure::new(exit, format!("cannot listen at {address}: {error}"))
                .advise("give --listen another PORT or HOST:PORT; port 0 takes any free one")
        },
    )
}
