//! The parsers of values on the command line.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| camctl::fuzzing::argument(text));
