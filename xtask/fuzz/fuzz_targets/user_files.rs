//! Every kind of file that users hand to camctl.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| camctl::fuzzing::file(bytes));
