//! Packets, replies and the compression.

#![no_main]

use sbig_st::commands::{CompressedLine, CpuInfo, MinMax, PlainLine, Results, TempStatus};
use sbig_st::wire::{Field, Parsed, compress, decompress, packet, parse};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Parsed::Packet { id, data, rest } = parse(bytes) {
        assert_eq!([&packet(id, data).unwrap(), rest].concat(), bytes);
    }
    let _ = (CpuInfo::decode(bytes), CompressedLine::decode(bytes), PlainLine::decode(bytes));
    let _ = (Results::decode(bytes), MinMax::decode(bytes), TempStatus::decode(bytes));
    decompress(bytes);

    let pixels: Vec<u16> =
        bytes.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).collect();
    if let Some(mut line) = decompress(&compress(&pixels).bytes) {
        for &index in &line.rounded {
            line.pixels[index] |= pixels[index] & 3;
        }
        assert_eq!(line.pixels, pixels);
    }
});
