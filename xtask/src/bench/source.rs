//! A ZIMPOL camera that costs as little as possible, so that its client is what is measured.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

use anyhow::Result;

/// The rows and columns of a real one's frames.
pub const USUAL_SIZE: (usize, usize) = (560, 1280);

/// One frame, with the messages of a series around it. All frames are the same bytes.
pub fn frame(size: (usize, usize)) -> Vec<u8> {
    frame_of("gis", size)
}

fn frame_of(command: &str, (rows, columns): (usize, usize)) -> Vec<u8> {
    let head = format!(
        "{command}: busy ifn=0\r\nifn=0\r\nimg=\x01u16[{rows},{columns}] it=0.01 \
         date={{2024-05-28T14:31:37}} tc=-15.00 tw=18.12 seq_mode=0 seq_state=0 img_l=0 img_t=0\x02"
    );
    let (mut bytes, mut noise) = (head.into_bytes(), fastrand::Rng::with_seed(0));
    bytes.extend((0..2 * rows * columns).map(|_| noise.u8(..)));
    bytes.extend(format!("\x03\r\n{command}: read image; result = 0000; ifn = 0\r\n").bytes());
    bytes
}

/// Serves one client after another on loopback, until the program ends.
pub fn start(size: (usize, usize)) -> Result<SocketAddr> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    let frames = ["gi", "gis"].map(|command| frame_of(command, size));
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            // A client that leaves early reports its own failure.
            serve(&client, size, &frames).ok();
        }
    });
    Ok(address)
}

fn serve(mut client: &TcpStream, size: (usize, usize), frames: &[Vec<u8>; 2]) -> io::Result<()> {
    client.set_nodelay(true)?;
    let mut length = 0;
    for request in BufReader::new(client).lines() {
        let request = request?;
        length = request.strip_prefix("isl=").and_then(|it| it.parse().ok()).unwrap_or(length);
        let reply = match request.as_str() {
            "gi" => client.write_all(&frames[0]).map(|()| "gi;".into())?,
            "gis" => (0..length)
                .try_for_each(|_| client.write_all(&frames[1]))
                .map(|()| "gis;".into())?,
            "img_h?" => format!("img_h={}", size.0),
            "img_w?" => format!("img_w={}", size.1),
            other => other.replace('?', "=0"),
        };
        client.write_all(format!("{reply}\r\n").as_bytes())?;
    }
    Ok(())
}
