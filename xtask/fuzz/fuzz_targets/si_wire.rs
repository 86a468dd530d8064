//! File transfers on the serial line, `image.fit`, and the answer to a search. Nothing is sent.

#![no_main]

use si_xcp::wire::{Announcement, ImageFile, Request, Transfer, read_transfer};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let request = Request::get("FILES.XML").unwrap();
    for checks_crc in [true, false] {
        if let Transfer::Whole(span) = read_transfer(&request, bytes, checks_crc) {
            assert!(bytes.get(span).is_some());
        }
    }
    let answer = [b"Spectral Instruments, Inc.\r\n", bytes].concat();
    assert!(
        Announcement::parse(&answer).is_none_or(|server| !server.name.contains(char::is_control))
    );
    ImageFile::parse(bytes.to_vec().into()).ok();
    // Lines become cards, which random bytes would hardly ever line up as.
    let cards = bytes
        .split(|&byte| byte == b'\n')
        .flat_map(|line| line.iter().copied().chain([b' '; 80]).take(80));
    ImageFile::parse(cards.collect()).ok();
});
