//! Lines, requests, replies and what users set.

#![no_main]

use jai_wa1000::wire::{Lines, Reply, Request, number, numbers};
use jai_wa1000::{Assignment, Reference};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut lines = Lines::default();
    lines.push(bytes);
    while let Some(line) = lines.pop() {
        let reply = Reply::parse(&line);
        let _ = (number(&line), numbers(&line), Request::parse(&line).map(|it| it.answer(&reply)));
        Request::Query { code: "CABL2", index: Some(1) }.answer(&reply);
    }
    if let Some((name, value)) = String::from_utf8_lossy(bytes).split_once('=') {
        Reference::resolve(name).ok();
        if let Ok(assignment) = Assignment::parse(name, value) {
            assert!(!assignment.value().to_string().contains(['\r', '\n']));
        }
    }
});
