//! What the verbs that serve have in common.

use std::io::ErrorKind;
use std::net::SocketAddr;

use camcore::sim::Port;
use serde_json::json;
use tokio::net::TcpListener;

use crate::base::failure::{Exit, Failure, Result};
use crate::base::system::devices;
use crate::context::Context;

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

/// Where a simulated serial camera is served.
#[derive(clap::Args)]
pub struct PortArgs {
    /// Serve as a terminal server at PORT or HOST:PORT, not on a pseudo-terminal
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    /// With --listen, let the host set the baud rate through RFC 2217
    #[arg(long, requires = "listen")]
    rfc2217: bool,
    /// Let each byte take the time that it would on the line
    #[arg(long)]
    paced: bool,
}

impl PortArgs {
    /// Opens the camera's end of a line at `baud`, and announces the host's end.
    pub async fn open(&self, baud: u32, context: &Context) -> Result<Port> {
        let (mut port, address) = match &self.listen {
            Some(address) => terminal_server(address, self.rfc2217, baud).await?,
            None => match devices::pseudo_terminal(baud) {
                Some(opened) => opened.map_err(|error| {
                    let why = format!("cannot open a pseudo-terminal: {error}");
                    Failure::new(Exit::Unreachable, why)
                })?,
                // RFC 2217 stands in for a pseudo-terminal, since it lets the host set the rate.
                None => terminal_server("0", true, baud).await?,
            },
        };
        port.set_paced(self.paced);
        announce(&address, context);
        Ok(port)
    }
}

async fn terminal_server(address: &str, is_rfc2217: bool, baud: u32) -> Result<(Port, String)> {
    let (listener, address) = listen(address).await?;
    Ok(if is_rfc2217 {
        (Port::rfc2217_server(listener, baud), format!("rfc2217://{address}"))
    } else {
        (Port::terminal_server(listener, baud), format!("tcp://{address}"))
    })
}
