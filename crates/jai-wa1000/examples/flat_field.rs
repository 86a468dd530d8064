//! Calibrates the simulator: `cargo run -p jai-wa1000 --features sim --example flat_field`.
//!
//! For a real camera, use `Client::connect("/dev/ttyUSB0", timeout)` in place of `Client::new`.

#![allow(clippy::print_stdout)]

use std::time::Duration;

use jai_wa1000::commands::{MODEL, SHADING_DATA, Sensor};
use jai_wa1000::sim::{Config, Simulator};
use jai_wa1000::{Calibration, Client};

#[tokio::main(flavor = "current_thread")]
async fn main() -> jai_wa1000::Result<()> {
    let simulator = Simulator::new(Config::default());
    let mut camera = Client::new(simulator.connect(), Duration::from_secs(2)).await?;
    println!("{} at {} baud", camera.get(MODEL).await?, camera.baud());

    let sensor = Sensor::Two;
    camera.calibrate_and_use(Calibration::Shading, sensor, Duration::from_secs(30)).await?;
    let shading = camera.read_table(SHADING_DATA.of(sensor), |_, _| {}).await?;
    println!("{} shading values, from {:?}", shading.len(), &shading[..4]);
    camera.close().await
}
