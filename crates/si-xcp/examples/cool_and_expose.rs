//! Cools the simulator and takes a frame:
//! `cargo run -p si-xcp --features sim --example cool_and_expose`.
//!
//! For a real camera, use `Client::connect("http://host", timeout)` in place of `http_client`.

#![allow(clippy::print_stdout)]

use std::time::Duration;

use si_xcp::sim::{Config, Simulator};
use si_xcp::{Plan, Scale, names};

#[tokio::main(flavor = "current_thread")]
async fn main() -> si_xcp::Result<()> {
    let mut camera = Simulator::new(Config::default()).http_client(Duration::from_secs(2));
    println!("model {:?}", camera.read(names::INSTRUMENT_MODEL).await?);
    camera.set("Gain", "high", Scale::Physical).await?;

    let set_point = camera.cool(-10.0).await?.set_point;
    let show = |celsius| println!("sensor at {celsius} °C");
    camera.wait_until_cold(set_point, Duration::from_secs(60), show).await?;

    let setup = camera.prepare(Plan::light(0.2)).await?;
    let mut exposure = camera.start(&setup).await?;
    camera.wait(&mut exposure, |_| {}).await?;
    let frame = camera.frame(&setup, exposure).await?;
    println!("peak {:?}", frame.file.image.and_then(|image| image.pixels().max()));
    Ok(())
}
