//! Saves a series of the simulator, and its sum:
//! `cargo run -p zimpol-proto --features sim --example series`.
//!
//! For a real camera, use `Client::connect("host", timeout)` in place of `Client::new`.

#![allow(clippy::print_stdout)]

use std::error::Error;
use std::time::Duration;

use camfile::{Options, Saver, Summer};
use zimpol_proto::sim::{Config, Simulator};
use zimpol_proto::{Client, Plan, imaging};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let mut camera =
        Client::new(Simulator::new(Config::default()).connect(), Duration::from_secs(2));
    let measured = measure(&mut camera).await;
    camera.close().await;
    measured
}

async fn measure(camera: &mut Client) -> Result<(), Box<dyn Error>> {
    let mut summer = Summer::all();
    let mut series = camera.acquire(Plan::series(4).exposure(0.05)).await?;
    while let Some(frame) = series.next().await {
        let frame = imaging::Frame::from(frame?);
        println!("{}", camfile::save("frames", &frame)?.display());
        // A sum is closed early if the exposure or a phase changes.
        if let Some(sum) = summer.add(&frame)? {
            save_sum(&sum)?;
        }
    }
    summer.finish().map_or(Ok(()), |sum| save_sum(&sum))
}

fn save_sum(sum: &camfile::Sum) -> Result<(), Box<dyn Error>> {
    let mut saver = Saver::open("sums", Options::default())?;
    println!("{}", saver.save_sum(sum)?.display());
    Ok(saver.sync()?)
}
