//! Uses the simulator from code that is not async:
//! `cargo run -p sbig-st --features sim --example blocking`.
//!
//! For a real camera, use `Client::connect("/dev/ttyUSB0", timeout)` in place of `Client::new`.

#![allow(clippy::print_stdout)]

use std::error::Error;
use std::time::Duration;

use sbig_st::Client;
use sbig_st::imaging::{self, Request};
use sbig_st::sim::{Config, Simulator};
use tokio::runtime::Runtime;

fn main() -> Result<(), Box<dyn Error>> {
    let runtime = Runtime::new()?;
    let mut camera = runtime.block_on(async {
        Client::new(Simulator::new(Config::default()).connect(), Duration::from_secs(2)).await
    })?;

    let exposed = runtime.block_on(imaging::expose(&mut camera, &Request::new(0.5)));
    let closed = runtime.block_on(camera.close());
    println!("{}", camfile::save("frames", &exposed?)?.display());
    Ok(closed?)
}
