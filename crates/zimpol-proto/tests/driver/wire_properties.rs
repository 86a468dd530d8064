//! Seeded properties of the decoder.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use zimpol_proto::wire::{Command, Decoder, Message, Style, Value};

/// Pieces of the grammar, which random bytes alone would hardly ever form.
const PIECES: &[&str] = &[
    "it",
    "gis",
    "=",
    "=",
    "?",
    ":",
    ";",
    " ",
    "\r",
    "\n",
    "\r\n",
    "{",
    "}",
    "\"",
    "[",
    "]",
    ",",
    "1",
    "0.07",
    "ERROR",
    "Done",
    "\x01",
    "\x02",
    "\x03",
    "\x04",
    "u8[2]",
    "gis;\r\n",
    "tc=1.5\n",
    "img=\x01u16[1,2] a={b}\x02\r\n\x03\x01\x03",
    "x=\x01u8[1] ",
    "\x02a\x03",
    "Name={a\nb}\n",
];

fn stream() -> impl Strategy<Value = Vec<u8>> {
    let piece = prop_oneof![
        9 => select(PIECES).prop_map(|piece| piece.as_bytes().to_vec()),
        1 => vec(any::<u8>(), 0..4),
    ];
    vec(piece, 0..40).prop_map(|pieces| pieces.concat())
}

/// The messages up to and including an error, as text, because NaN does not equal itself.
fn transcript<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Vec<String> {
    let mut decoder = Decoder::new();
    let mut seen = Vec::new();
    for piece in pieces {
        decoder.push(piece);
        while let Some(next) = decoder.next_message().transpose() {
            seen.push(format!("{next:?} {:?}", next.as_ref().map(|it| it.encode(Style::Camera))));
            if next.is_err() {
                return seen;
            }
        }
    }
    seen
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(15000),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_input_panics_and_any_split_gives_the_same_messages(bytes in stream(), step in 2..20usize) {
        let whole = transcript([&bytes[..]]);
        prop_assert_eq!(&transcript(bytes.chunks(1)), &whole);
        prop_assert_eq!(&transcript(bytes.chunks(step)), &whole);
    }

    #[test]
    fn a_value_that_can_be_written_reads_back_as_one(
        text in "[a-c{}\" \r\n=:\x01\x02\x04]{0,12}",
        real in proptest::num::f64::NORMAL,
        style in select(&[Style::Client, Style::Camera, Style::FutureCamera][..]),
    ) {
        for value in [Value::Text(text), Value::Real(real)] {
            let message = Message::from(Command::Assign("x".parse().unwrap(), value));
            let Ok(bytes) = message.encode(style) else { continue };
            let mut decoder = Decoder::new();
            decoder.push(&bytes);
            prop_assert_eq!(decoder.next_message(), Ok(Some(message)));
            prop_assert_eq!(decoder.next_message(), Ok(None));
        }
    }
}
