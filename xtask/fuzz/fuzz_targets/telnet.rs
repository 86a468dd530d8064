//! What a terminal server sends, in pieces of any size, to each kind of link.

#![no_main]

use std::time::Duration;

use camcore::link::Link;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};

/// IAC WILL BINARY.
const GREETING: [u8; 3] = [255, 251, 0];

/// A server that sends `bytes`, so many at a time, and hangs up.
fn server(bytes: &[u8], piece: usize) -> DuplexStream {
    let (near, far) = tokio::io::duplex(piece);
    let ((mut reader, mut writer), bytes) = (tokio::io::split(far), bytes.to_vec());
    tokio::spawn(async move { tokio::io::copy(&mut reader, &mut tokio::io::sink()).await });
    tokio::spawn(async move { writer.write_all(&bytes).await.and(writer.shutdown().await) });
    near
}

async fn through_fixed_link(bytes: &[u8], piece: usize) -> Vec<u8> {
    let (mut link, mut data) = (Link::from_terminal_server(server(bytes, piece)).await, Vec::new());
    link.read_to_end(&mut data).await.unwrap();
    data
}

async fn check(bytes: &[u8], piece: usize) {
    let data = through_fixed_link(bytes, piece).await;
    assert_eq!(data, through_fixed_link(bytes, 8192).await, "the pieces matter");
    assert!(matches!(bytes, [255, 251..=254, ..=49, ..]) || data == bytes, "a raw link changed");

    let doubled = bytes.iter().flat_map(|&byte| vec![byte; if byte == 255 { 2 } else { 1 }]);
    let escaped: Vec<u8> = GREETING.into_iter().chain(doubled).collect();
    assert_eq!(through_fixed_link(&escaped, piece).await, bytes);

    let timeout = Duration::from_secs(1);
    if let Ok(mut link) = Link::from_rfc2217(server(bytes, piece), 9600, timeout).await {
        if let Ok(true) = link.try_baud(115_200).await {
            assert_eq!(link.baud(), Some(115_200));
        }
        link.supports_baud(57_600).await.ok();
        link.read_to_end(&mut Vec::new()).await.unwrap();
        assert_ne!(link.baud(), Some(0));
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&piece, bytes)) = input.split_first() else { return };
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_time().start_paused(true).build().unwrap();
    runtime.block_on(check(bytes, usize::from(piece) + 1));
});
