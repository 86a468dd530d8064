//! What INDI's clients send, in pieces of any size, to a driver with a small camera behind it.

#![no_main]

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../../crates/camserve/tests/serving/camera.rs"]
mod camera;

use std::time::Duration;

use camserve::indi::{Config, serve};
use tokio::io::AsyncWriteExt;

async fn check(bytes: &[u8], piece: usize) {
    let mut config = Config::new("C", "indi_c");
    config.device = "C".into();
    config.file = None;
    config.choices.address = Some("a".into());
    let ((mut client, input), mut output) = (tokio::io::duplex(piece), Vec::new());
    let sending = async move {
        client.write_all(bytes).await.unwrap();
        tokio::time::sleep(Duration::from_millis(1500)).await;
    };
    let (mut backend, streams) = (camera::Camera::new(|_| {}), (input, &mut output));
    let prepare = |_: &mut _, _: &_| Ok(camserve::Config::default());
    let served = serve(&mut backend, prepare, config, streams, std::future::pending());
    tokio::join!(served, sending).0.unwrap();
    let answers = format!("<all>{}</all>", str::from_utf8(&output).unwrap());
    roxmltree::Document::parse(&answers).expect("the driver's own XML is well formed");
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // With local uploads, the driver would write files wherever the input says.
    let text = String::from_utf8_lossy(bytes).to_ascii_uppercase();
    if text.contains("UPLOAD_MODE") {
        return;
    }
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_time().start_paused(true).build().unwrap();
    runtime.block_on(check(bytes, 16 << (bytes.len() % 8)));
});
