//! A ZIMPOL camera that costs as little as possible, so that its client is what is measured.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

use anyhow::Result;

/// One frame of 560 x 1280, with the messages around it. All frames are the same bytes.
pub fn frame() -> Vec<u8> {
    let mut bytes = b"gis: busy ifn=0\r\nifn=0\r\nimg=\x01u16[560,1280] it=0.01 \
        date={2024-05-28T14:31:37} tc=-15.00 tw=18.12 seq_mode=0 seq_state=0 img_l=0 img_t=0\x02"
        .to_vec();
    let mut noise = fastrand::Rng::with_seed(0);
    bytes.extend((0..2 * 560 * 1280).map(|_| noise.u8(..)));
    bytes.extend(b"\x03\r\ngis: read image; result = 0000; ifn = 0\r\n");
    bytes
}

/// Serves one client after another on loopback, until the program ends.
pub fn start() -> Result<SocketAddr> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    std::thread::spawn(move || {
        let frame = frame();
        for client in listener.incoming().flatten() {
            // A client that leaves early reports its own failure.
            serve(&client, &frame).ok();
        }
    });
    Ok(address)
}

fn serve(mut client: &TcpStream, frame: &[u8]) -> io::Result<()> {
    client.set_nodelay(true)?;
    let mut length = 0;
    for request in BufReader::new(client).lines() {
        let request = request?;
        if request == "gis" {
            (0..length).try_for_each(|_| client.write_all(frame))?;
            client.write_all(b"gis;\r\n")?;
        } else {
            length = request.strip_prefix("isl=").and_then(|it| it.parse().ok()).unwrap_or(length);
            client.write_all(format!("{}\r\n", request.replace('?', "=0")).as_bytes())?;
        }
    }
    Ok(())
}
