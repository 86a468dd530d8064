//! An ST-6 with ROM 2.01, written from the document apart from the simulator. It knows only what
//! a series in the mode HIGH needs.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use camcore::link::Link;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::time::{Instant, sleep};

const ACK: u8 = 0x06;
const CAN: u8 = 0x18;

/// The pixel of a frame, from 1, at a column and a row.
pub type Pixels = fn(u32, u16, u16) -> u16;

/// All times are in seconds.
#[derive(Clone, Copy)]
pub struct Timing {
    /// How long the status still reads idle after the ACK.
    pub lag: f64,
    pub preparing: f64,
    /// How long one of the camera's seconds lasts.
    pub clock: f64,
    /// The readout of a frame, from 1.
    pub readout: fn(u32) -> f64,
    /// The share of the rows that is done at a share of the readout, if the status shows rows.
    pub share_read: Option<fn(f64) -> f64>,
}

/// Which of several equally bright pixels `get_readout_peak` reports.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Peak {
    First,
    Last,
    /// It always reports zeros.
    NotKept,
}

#[derive(Clone)]
pub struct Camera {
    pub pixels: Pixels,
    timing: Timing,
    peak: Peak,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    exposures: u32,
    running: Option<Exposure>,
    /// By buffer, column and row.
    buffers: HashMap<(u16, u16, u16), u16>,
    peak: [u16; 3],
}

/// Its frame begins at the sensor's corner.
#[derive(Clone, Copy)]
struct Exposure {
    began: Instant,
    seconds: f64,
    width: u16,
    height: u16,
    buffer: u16,
}

impl Camera {
    pub fn new(pixels: Pixels, timing: Timing, peak: Peak) -> Self {
        Self { pixels, timing, peak, state: Arc::default() }
    }

    /// How often it has been sent `take_image`.
    pub fn exposures(&self) -> u32 {
        self.state.lock().unwrap().exposures
    }

    pub fn connect(&self) -> Link {
        let (near, far) = tokio::io::duplex(4096);
        tokio::spawn(self.clone().serve(far));
        Link::from_stream(near)
    }

    async fn serve(self, mut line: DuplexStream) -> std::io::Result<()> {
        loop {
            let mut head = [0; 4];
            line.read_exact(&mut head).await?;
            let mut rest = vec![0; usize::from(head[2]) + 2];
            line.read_exact(&mut rest).await?;
            let words: Vec<u16> =
                rest.chunks(2).map(|it| u16::from_le_bytes([it[0], it[1]])).collect();
            let reply = self.answer(head[1], &words);
            sleep(Duration::from_millis(4)).await;
            line.write_all(&reply).await?;
        }
    }

    fn answer(&self, id: u8, words: &[u16]) -> Vec<u8> {
        let state = &mut *self.state.lock().unwrap();
        let status = self.advance(state);
        let line = |state: &State| -> Vec<u16> {
            let columns = words[2]..words[2] + words[3];
            columns
                .map(|x| state.buffers.get(&(words[0], x, words[1])).copied().unwrap_or(0))
                .collect()
        };
        let data = match id {
            0x01 => {
                state.exposures += 1;
                let seconds = f64::from(words[0]) / 100.0;
                let (height, width, buffer) = (words[3], words[5], words[10]);
                state.running =
                    Some(Exposure { began: Instant::now(), seconds, width, height, buffer });
                return vec![ACK];
            }
            0x03 => bytes(&state.peak),
            0x05 => bytes(&[words[0], if words[0] == 0x01 { status } else { 0 }]),
            0x07 => [bytes(&words[1..2]), compress(&line(state))].concat(),
            0x0F => return vec![ACK],
            0x12 | 0x1D => bytes(&[4000]),
            0x19 => bytes(&[0x0201]),
            0x1F => [bytes(&words[1..2]), bytes(&line(state))].concat(),
            0x20 => bytes(&[1, 0x80B5, 256, 10, 1000, 200, 0]),
            _ => return vec![CAN],
        };
        let packet = [vec![0xA5, id], bytes(&[data.len() as u16]), data].concat();
        let sum = packet.iter().fold(0u16, |sum, &byte| sum.wrapping_add(byte.into()));
        [packet, bytes(&[sum])].concat()
    }

    /// Fills the buffer if the readout has ended, and returns the status of `take_image`.
    fn advance(&self, state: &mut State) -> u16 {
        let Some(exposure) = state.running else { return 0 };
        let Timing { lag, preparing, clock, readout, share_read } = self.timing;
        let time = exposure.began.elapsed().as_secs_f64();
        let share = (time - preparing - exposure.seconds * clock) / readout(state.exposures);
        match share_read {
            _ if time < lag => 0,
            _ if time < preparing => 2,
            _ if share < 0.0 => 4,
            Some(rows) if share < 1.0 => 100 + (rows(share) * f64::from(exposure.height)) as u16,
            None if share < 1.0 => 8,
            _ => {
                self.read_out(state, exposure);
                0
            }
        }
    }

    fn read_out(&self, state: &mut State, exposure: Exposure) {
        state.running = None;
        state.peak = [0; 3];
        for y in 0..exposure.height {
            for x in 0..exposure.width {
                let pixel = (self.pixels)(state.exposures, x, y);
                state.buffers.insert((exposure.buffer, x, y), pixel);
                let is_peak = match self.peak {
                    Peak::First => pixel > state.peak[0],
                    Peak::Last => pixel >= state.peak[0],
                    Peak::NotKept => false,
                };
                if is_peak {
                    state.peak = [pixel, x, y];
                }
            }
        }
    }
}

fn bytes(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn compress(pixels: &[u16]) -> Vec<u8> {
    let mut compressed = pixels[0].to_be_bytes().to_vec();
    let mut base = pixels[0];
    for &pixel in &pixels[1..] {
        let delta = i32::from(pixel) - i32::from(base);
        base = pixel;
        match delta {
            -64..=63 => compressed.push(delta as u8 & 0x7F),
            -8192..=8191 => compressed.extend((0x8000 | (delta as u16 & 0x3FFF)).to_be_bytes()),
            _ => {
                compressed.extend((0xC000 | (pixel / 4)).to_be_bytes());
                base = pixel / 4 * 4;
            }
        }
    }
    compressed
}
