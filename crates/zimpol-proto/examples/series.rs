//! Cools the simulator and saves a frame: `cargo run -p zimpol-proto --features sim --example series`.
//!
//! For a real camera, use `Client::connect("host", timeout)` in place of `Client::new`.

#![allow(clippy::print_stdout)]

use std::error::Error;
use std::time::Duration;

use zimpol_proto::Client;
use zimpol_proto::imaging::{self, Cooler, Request};
use zimpol_proto::sim::{Config, Simulator};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let mut camera =
        Client::new(Simulator::new(Config::default()).connect(), Duration::from_secs(2));
    let observed = observe(&mut camera).await;
    camera.close().await;
    observed
}

async fn observe(camera: &mut Client) -> Result<(), Box<dyn Error>> {
    camera.set_cooler(10.0).await?;
    let (limit, stable) = (Duration::from_secs(600), Duration::from_secs(1));
    imaging::wait_until_cold(camera, limit, stable, |_| {}).await?;

    let frame = imaging::expose(camera, &Request::new(0.05)).await?;
    println!("{}", camfile::save("frames", &frame)?.display());
    Ok(())
}
