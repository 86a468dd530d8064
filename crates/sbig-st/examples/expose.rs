//! Takes a frame from the simulator: `cargo run -p sbig-st --features sim --example expose`.
//!
//! For a real camera, use `Client::connect("/dev/ttyUSB0", timeout)` in place of `Client::new`.

#![allow(clippy::print_stdout)]

use std::time::Duration;

use sbig_st::sim::{Config, Simulator};
use sbig_st::{Client, Plan};

#[tokio::main(flavor = "current_thread")]
async fn main() -> sbig_st::Result<()> {
    let simulator = Simulator::new(Config::default());
    let mut camera = Client::new(simulator.connect(), Duration::from_secs(2)).await?;
    println!("an {} with ROM {}", camera.identity().model, camera.identity().rom);

    let frame = camera.expose(&Plan::timed(0.5), |_| {}).await;
    // Also after a failure, so that the camera is back at its baud rate.
    camera.close().await?;
    let image = frame?.image;
    println!("{image:?} with a peak of {:?}", image.pixels().max());
    Ok(())
}
