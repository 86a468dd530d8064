//! Takes four frames from the simulator: `cargo run -p zimpol-proto --features sim --example series`.
//!
//! For a real camera, use `Client::connect("host", timeout)` in place of `Client::new`.

#![allow(clippy::print_stdout)]

use std::time::Duration;

use zimpol_proto::sim::{Config, Simulator};
use zimpol_proto::{Client, Plan, params};

#[tokio::main(flavor = "current_thread")]
async fn main() -> zimpol_proto::Result<()> {
    let simulator = Simulator::new(Config::default());
    let mut camera = Client::new(simulator.connect(), Duration::from_secs(2));
    println!("{} is at {} °C", camera.get(params::NAME).await?, camera.get(params::TC).await?);

    let mut series = camera.acquire(Plan::series(4).exposure(0.05)).await?;
    while let Some(frame) = series.next().await {
        let frame = frame?;
        let peak = frame.image().and_then(|image| image.pixels().max());
        println!("frame {}: phase {:?}, peak {peak:?}", frame.number, frame.phase);
    }
    Ok(())
}
