//! A ZIMPOL camera that costs as little as possible, so that its client is what is measured.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

use anyhow::Result;

/// The rows and columns of a real one's frames.
pub const USUAL_SIZE: (usize, usize) = (560, 1280);

/// The sequence modes.
pub const ALL_ALIKE: u8 = 0;
pub const PAIRS: u8 = 32;

/// One frame, with the messages of a series around it. All frames have the same pixels.
pub fn frame(size: (usize, usize), mode: u8) -> Vec<u8> {
    frame_of("gis", size, mode, 0)
}

fn frame_of(command: &str, (rows, columns): (usize, usize), mode: u8, state: u8) -> Vec<u8> {
    let head = format!(
        "{command}: busy ifn=0\r\nifn=0\r\nimg=\x01u16[{rows},{columns}] it=0.01 \
         date={{2024-05-28T14:31:37}} tc=-15.00 tw=18.12 seq_mode={mode} seq_state={state} \
         img_l=0 img_t=0 simulate=1\x02"
    );
    let (mut bytes, mut noise) = (head.into_bytes(), fastrand::Rng::with_seed(0));
    bytes.extend((0..2 * rows * columns).map(|_| noise.u8(..)));
    bytes.extend(format!("\x03\r\n{command}: read image; result = 0000; ifn = 0\r\n").bytes());
    bytes
}

struct Source {
    size: (usize, usize),
    mode: u8,
    single: Vec<u8>,
    /// A series repeats these.
    cycle: Vec<Vec<u8>>,
}

/// Serves one client after another on loopback, until the program ends.
pub fn start(size: (usize, usize), mode: u8) -> Result<SocketAddr> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    let states = if mode == PAIRS { 0..2 } else { 0..1 };
    let cycle = states.map(|state| frame_of("gis", size, mode, state)).collect();
    let source = Source { size, mode, single: frame_of("gi", size, mode, 0), cycle };
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            // A client that leaves early reports its own failure.
            source.serve(&client).ok();
        }
    });
    Ok(address)
}

impl Source {
    fn serve(&self, mut client: &TcpStream) -> io::Result<()> {
        client.set_nodelay(true)?;
        let mut length = 0;
        for request in BufReader::new(client).lines() {
            let request = request?;
            length = request.strip_prefix("isl=").and_then(|it| it.parse().ok()).unwrap_or(length);
            let reply = match request.as_str() {
                "gi" => client.write_all(&self.single).map(|()| "gi;".into())?,
                "gis" => {
                    let mut frames = self.cycle.iter().cycle().take(length);
                    frames.try_for_each(|frame| client.write_all(frame))?;
                    "gis;".into()
                }
                "img_h?" => format!("img_h={}", self.size.0),
                "img_w?" => format!("img_w={}", self.size.1),
                "seq_mode?" => format!("seq_mode={}", self.mode),
                other => other.replace('?', "=0"),
            };
            client.write_all(format!("{reply}\r\n").as_bytes())?;
        }
        Ok(())
    }
}
