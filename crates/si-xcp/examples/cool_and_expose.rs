//! Cools the simulator and saves a frame:
//! `cargo run -p si-xcp --features sim --example cool_and_expose`.
//!
//! For a real camera, use `Client::connect("http://host", HTTP_TIMEOUT)` in place of `http_client`.

#![allow(clippy::print_stdout)]

use std::error::Error;
use std::time::Duration;

use si_xcp::imaging::{self, Cooler, Request};
use si_xcp::sim::{Config, Simulator};
use si_xcp::{Client, HTTP_TIMEOUT};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let mut camera = Simulator::new(Config::default()).http_client(HTTP_TIMEOUT);
    let observed = observe(&mut camera).await;
    // Also after a failure, so that no exposure is left running.
    let closed = camera.close().await;
    observed.and(closed.map_err(Into::into))
}

async fn observe(camera: &mut Client) -> Result<(), Box<dyn Error>> {
    camera.set_cooler(-10.0).await?;
    let (limit, stable) = (Duration::from_secs(600), Duration::from_secs(1));
    imaging::wait_until_cold(camera, limit, stable, |_| {}).await?;

    let frame = imaging::expose(camera, &Request::new(0.5)).await?;
    println!("{}", camfile::save("frames", &frame)?.display());
    Ok(())
}
