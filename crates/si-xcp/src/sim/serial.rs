//! The simulated camera on a serial line.

use std::io;

use camcore::sim::Port;
use camcore::text::decode;

use super::camera::Camera;
use super::{Fault, Simulator};
use crate::wire::{crc, write_transfer};

const ESCAPE: u8 = 0x1b;
/// What goes past this in a line is dropped.
const LONGEST_LINE: usize = 2048;

pub(super) async fn serve(simulator: &Simulator, mut port: Port) -> io::Result<()> {
    let mut line = Vec::new();
    loop {
        let mut reply = Vec::new();
        for byte in port.receive().await? {
            let mut camera = simulator.camera();
            match byte {
                b'\r' => {
                    reply.extend(line_end(&camera));
                    reply.extend(answer(&mut camera, decode(&std::mem::take(&mut line)).trim()));
                }
                ESCAPE => {
                    line.clear();
                    reply.extend(prompt(&camera));
                }
                _ => {
                    reply.push(byte);
                    line.extend((line.len() < LONGEST_LINE).then_some(byte));
                }
            }
        }
        port.send(&reply).await?;
    }
}

fn line_end(camera: &Camera) -> &'static [u8] {
    match (camera.has(Fault::EchoLf), camera.has(Fault::EchoCrLf)) {
        (true, _) => b"\n",
        (_, true) => b"\r\n",
        _ => b"\r",
    }
}

fn prompt(camera: &Camera) -> &'static [u8] {
    match (camera.has(Fault::PromptLf), camera.has(Fault::PromptCrLf)) {
        (true, _) => b"\n>",
        (_, true) => b"\r\n>",
        _ => b"",
    }
}

fn answer(camera: &mut Camera, line: &str) -> Vec<u8> {
    let reply = match line.split_once(' ') {
        _ if line.is_empty() => Vec::new(),
        Some((word, name)) if word.eq_ignore_ascii_case("GET") => match camera.file(name.trim()) {
            Some(file) => [line.as_bytes(), line_end(camera), &transfer(camera, &file)].concat(),
            None => b"ERROR: no such file\r\n".into(),
        },
        _ => match camera.execute(line) {
            text if text.is_empty() => Vec::new(),
            text => (text + "\r\n").into(),
        },
    };
    [&reply, prompt(camera)].concat()
}

fn transfer(camera: &mut Camera, file: &[u8]) -> Vec<u8> {
    let file = if file.ends_with(b">\n") { file.trim_ascii_end() } else { file };
    let mut bytes = match camera.has(Fault::OtherCrc) {
        true => [file, format!("\r\n{}\r\n{}\r\n", file.len(), !crc(file)).as_bytes()].concat(),
        false => write_transfer(file),
    };
    let (is_flipped, is_cut) = camera.next_damage();
    bytes[file.len() / 2] ^= u8::from(is_flipped);
    bytes.truncate(if is_cut { file.len() / 2 } else { usize::MAX });
    bytes
}
