//! Sets a gain and an exposure on the simulator:
//! `cargo run -p axiom-daemon-proto --features sim --example gain`.
//!
//! For a real camera, use `Client::connect(DEFAULT_SOCKET, timeout)` in place of `Client::new`.

#![allow(clippy::print_stdout)]

use std::time::Duration;

use axiom_daemon_proto::sim::{Config, Simulator};
use axiom_daemon_proto::{Client, settings};

#[tokio::main(flavor = "current_thread")]
async fn main() -> axiom_daemon_proto::Result<()> {
    let simulator = Simulator::new(Config::default());
    let mut camera = Client::new(simulator.connect(), Duration::from_secs(2));
    println!("gain {}", camera.set(&settings::ANALOG_GAIN, "2").await?);
    println!("exposure {} s", camera.set(&settings::EXPOSURE, "20ms").await?);
    for index in [115, 116, 100, 87, 88] {
        println!("register {index} holds {}", camera.register(index).await?);
    }
    Ok(())
}
