//! Cools the simulator and saves a frame: `cargo run -p sbig-st --features sim --example expose`.
//!
//! For a real camera, use `Client::connect("/dev/ttyUSB0", timeout)` in place of `Client::new`.

#![allow(clippy::print_stdout)]

use std::error::Error;
use std::time::Duration;

use sbig_st::Client;
use sbig_st::imaging::{self, Cooler, Request};
use sbig_st::sim::{Config, Simulator};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let mut camera =
        Client::new(Simulator::new(Config::default()).connect(), Duration::from_secs(2)).await?;
    let observed = observe(&mut camera).await;
    // Also after a failure, so that the camera is back at its baud rate.
    let closed = camera.close().await;
    observed.and(closed.map_err(Into::into))
}

async fn observe(camera: &mut Client) -> Result<(), Box<dyn Error>> {
    camera.set_cooler(10.0).await?;
    let (limit, stable) = (Duration::from_secs(600), Duration::from_secs(1));
    imaging::wait_until_cold(camera, limit, stable, |_| {}).await?;

    let frame = imaging::expose(camera, &Request::new(0.5)).await?;
    println!("{}", camfile::save("frames", &frame)?.display());
    Ok(())
}
