//! Talks over a simulated serial line: `cargo run -p camcore --features sim --example line`.

#![allow(clippy::print_stdout)]

use camcore::sim::Port;
use tokio::io::AsyncWriteExt;
use tokio::time::Instant;

#[tokio::main(flavor = "current_thread")]
async fn main() -> std::io::Result<()> {
    let (mut camera, mut host) = Port::in_memory(9600);
    camera.set_paced(true);
    let sent = Instant::now();
    host.write_all(b"a line of 96 bytes takes 0.1 s. ".repeat(3).as_slice()).await?;
    let received = camera.receive().await?;
    println!("{} bytes arrived after {:?}", received.len(), sent.elapsed());
    Ok(())
}
