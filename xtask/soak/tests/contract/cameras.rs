//! The three simulators, each with a client.

use std::time::Duration;

use camcore::imaging::{Cooler, Imager};
use camcore::link::Link;
use camcore::sim::Port;
use sbig_st::commands::FlushCcd;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::sleep;

const TIMEOUT: Duration = Duration::from_secs(2);

pub trait Camera {
    type Client: Imager + Cooler;

    /// Whether the last frame stays in the camera, for another program to fetch.
    const KEEPS_LAST_FRAME: bool = true;

    async fn connect() -> Self::Client;

    /// A camera on which a whole frame takes many seconds, wherever this model can be slow.
    async fn connect_slow() -> Self::Client;
}

pub struct Sbig;

impl Sbig {
    async fn paced(config: sbig_st::sim::Config) -> sbig_st::Client {
        let camera = sbig_st::sim::Simulator::new(config);
        let (mut port, link) = Port::in_memory(sbig_st::POWER_UP_BAUD);
        port.set_paced(true);
        tokio::spawn(async move { camera.serve(port).await });
        sbig_st::Client::new(link, TIMEOUT).await.unwrap()
    }
}

impl Camera for Sbig {
    type Client = sbig_st::Client;

    async fn connect() -> Self::Client {
        Self::paced(Default::default()).await
    }

    /// It flushes for 100 s, and its head offset is 175 steps from where the search begins.
    async fn connect_slow() -> Self::Client {
        let mut config = sbig_st::sim::Config::default();
        config.head_offset = 0;
        let mut client = Self::paced(config).await;
        client.send(&FlushCcd { times: 5000 }).await.unwrap();
        client
    }
}

pub struct Si;

impl Camera for Si {
    type Client = si_xcp::Client;

    async fn connect() -> Self::Client {
        si_xcp::sim::Simulator::new(Default::default()).http_client(TIMEOUT)
    }

    async fn connect_slow() -> Self::Client {
        si_xcp::sim::Simulator::new(Default::default()).http_client_through(TIMEOUT, throttled)
    }
}

pub struct Zimpol;

impl Camera for Zimpol {
    type Client = zimpol_proto::Client;

    const KEEPS_LAST_FRAME: bool = false;

    async fn connect() -> Self::Client {
        let camera = zimpol_proto::sim::Simulator::new(Default::default());
        zimpol_proto::Client::new(camera.connect(), TIMEOUT)
    }

    async fn connect_slow() -> Self::Client {
        let camera = zimpol_proto::sim::Simulator::new(Default::default());
        zimpol_proto::Client::new(throttled(Link::from_stream(camera.connect())), TIMEOUT)
    }
}

/// Passes the camera's bytes on at 200 kB a second.
fn throttled(camera: Link) -> Link {
    const A_BYTE: Duration = Duration::from_micros(5);
    let (near, far) = tokio::io::duplex(4096);
    let (mut from_host, mut to_host) = tokio::io::split(far);
    let (mut from_camera, mut to_camera) = tokio::io::split(camera);
    tokio::spawn(async move { tokio::io::copy(&mut from_host, &mut to_camera).await });
    tokio::spawn(async move {
        let mut piece = [0; 4096];
        while let Ok(length @ 1..) = from_camera.read(&mut piece).await {
            sleep(A_BYTE * length as u32).await;
            to_host.write_all(&piece[..length]).await?;
        }
        to_host.shutdown().await
    });
    Link::from_stream(near)
}
