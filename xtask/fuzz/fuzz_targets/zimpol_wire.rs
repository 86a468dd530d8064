//! Any split of any bytes gives the same messages.

#![no_main]

use zimpol_proto::params::Assignment;
use zimpol_proto::wire::{Decoder, Style};

fn transcript(bytes: &[u8], step: usize) -> Vec<String> {
    let (mut decoder, mut seen) = (Decoder::new(), Vec::new());
    for piece in bytes.chunks(step) {
        decoder.push(piece);
        while let Some(next) = decoder.next_message().transpose() {
            seen.push(format!("{:?}", next.as_ref().map(|it| (it, it.encode(Style::Camera)))));
            if next.is_err() {
                return seen;
            }
        }
    }
    seen
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    assert_eq!(transcript(bytes, 1), transcript(bytes, usize::MAX));
    if let Some((name, value)) = String::from_utf8_lossy(bytes).split_once('=') {
        Assignment::parse(name, value).ok();
    }
});
