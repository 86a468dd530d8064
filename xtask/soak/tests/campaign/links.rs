//! The serial cameras' scenarios again, behind a terminal server.
//!
//! Faults hit the serial line behind the server. Those that TCP lets through hit the network too,
//! where they also fall into Telnet's commands.

use std::time::Duration;

use camcore::link::Link;
use camcore::sim::serve_telnet;

use crate::injector::Injector;
use crate::relay::{self, relay};
use crate::runner::{Campaign, Clock, campaign};
use crate::tally::Tally;
use crate::{jai, sbig, si};

#[derive(Clone, Copy)]
enum Server {
    Telnet,
    Rfc2217,
}

tokio::task_local! {
    /// What stands between the running scenario and its camera, if anything.
    static SERVER: Server;
}

/// As [`relay::faulty`], through the scenario's server.
pub async fn faulty(injector: &Injector, camera: Link) -> Link {
    let baud = camera.baud().unwrap();
    let mut line = relay::faulty(injector, camera);
    let Ok(server) = SERVER.try_get() else { return line };
    let (mut near, far) = tokio::io::duplex(64 * 1024);
    if injector.fault.is_possible_over_tcp() {
        let (host, network) = tokio::io::duplex(64 * 1024);
        let ends =
            (Link::from_stream(network), Link::from_stream(std::mem::replace(&mut near, host)));
        tokio::spawn(relay(injector.without_log(), ends.0, ends.1));
    }
    let highest_baud = match server {
        Server::Telnet => None,
        // Half of these servers refuse the fastest rates.
        Server::Rfc2217 => Some(if injector.pick(2) == 0 { u32::MAX } else { baud.max(38_400) }),
    };
    tokio::spawn(async move { serve_telnet(far, &mut line, highest_baud).await });
    match server {
        Server::Telnet => Link::from_terminal_server(near).await,
        // A link that does not open is one that has ended, and the client must say so.
        Server::Rfc2217 => Link::from_rfc2217(near, baud, injector.timeout)
            .await
            .unwrap_or_else(|_| Link::from_stream(tokio::io::empty())),
    }
}

fn behind(
    server: Server,
    camera: &'static str,
    rarest: u32,
    scenario: impl AsyncFn(&Injector, &Tally) + Copy + Send + 'static,
) {
    let timeout = Duration::from_secs(2);
    campaign(
        Campaign { camera, clock: Clock::Paused, timeout, rarest },
        async move |injector, tally| {
            SERVER.scope(server, scenario(injector, tally)).await;
        },
    );
}

macro_rules! campaigns {
    ($($name:ident: $server:ident, $rarest:literal, $scenario:path;)*) => {$(
        #[test]
        fn $name() {
            behind(Server::$server, stringify!($name), $rarest, $scenario);
        }
    )*};
}

campaigns! {
    telnet_sbig: Telnet, 32, sbig::scenario;
    telnet_jai: Telnet, 64, jai::settings;
    telnet_si: Telnet, 512, si::scenario;
    rfc2217_sbig: Rfc2217, 32, sbig::scenario;
    rfc2217_jai: Rfc2217, 1024, jai::table;
    rfc2217_si: Rfc2217, 512, si::scenario;
}
