//! What holds for any value and any file.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use si_xcp::Scale::Physical;
use si_xcp::wire::{ImageFile, Request, Transfer, read_transfer, write_transfer};
use si_xcp::xml::Document;

use crate::script::{item, status, transfer};
use crate::wire::image_file;

fn read(bytes: &[u8]) -> Transfer {
    read_transfer(&Request::get("a.xml").unwrap(), bytes, true)
}

fn comes_back(unit: u32, raw: i64, more: &str) -> bool {
    let item = item(unit, raw, more);
    item.with_value(&item.value().to_string(), Physical).unwrap().raw == raw.to_string()
}

proptest! {
    #[test]
    fn what_get_prints_sets_the_same_number(
        unsigned in select(vec![2, 3, 6, 7, 11, 12, 13, 14, 16]),
        signed in select(vec![4, 5, 15]),
        bits: u32,
        step in prop_oneof![Just(1.0), Just(5000.0), Just(0.000001), 0.001..1e6],
    ) {
        let step = format!("<step>{step}</step>");
        prop_assert!(comes_back(unsigned, bits.into(), &step));
        prop_assert!(comes_back(signed, bits.cast_signed().into(), &step));
    }

    #[test]
    fn so_do_flags_and_gauge_readings(bits: u32, mask: u32, names in "[a-c1, ]{0,40}", reading in 169..=2615_i64) {
        let field = format!("<bit_field><mask>{mask}</mask><display>{names}</display></bit_field>");
        prop_assert!(comes_back(10, bits.into(), &field));
        prop_assert!(comes_back(1, reading, ""));
    }

    #[test]
    fn a_temperature_prints_with_exactly_two_decimals(raw in 0..10_000_i64) {
        let hundredths = 10 * raw - 27315;
        let sign = if hundredths < 0 { "-" } else { "" };
        let exact = format!("{sign}{}.{:02}", hundredths.abs() / 100, hundredths.abs() % 100);
        prop_assert_eq!(item(3, raw, "").value().to_string(), exact);
    }

    #[test]
    fn a_file_is_whole_only_at_its_end(text in "[ -~\r\n]{0,600}") {
        let file = format!("<si_data>{text}</si_data>");
        let bytes = transfer("GET a.xml", &file).split_off("GET a.xml\r".len()).into_bytes();
        prop_assert!(bytes.ends_with(&write_transfer(file.as_bytes())));
        prop_assert_eq!(read(&bytes), Transfer::Whole(10..10 + file.len()));
        for end in 0..bytes.len() - 1 {
            prop_assert!(!matches!(read(&bytes[..end]), Transfer::Whole(_)));
        }
    }

    #[test]
    fn no_flipped_or_lost_byte_gives_another_file(at: Index, flip in 1..=255_u8, is_lost: bool) {
        let file = status(&[("A", 2916, 3)]);
        let mut bytes = transfer("GET a.xml", &file).split_off("GET a.xml\r".len()).into_bytes();
        let at = at.index(bytes.len());
        if is_lost { bytes.remove(at); } else { bytes[at] ^= flip; }
        if let Transfer::Whole(span) = read(&bytes) {
            prop_assert_eq!(&bytes[span], file.as_bytes());
        }
    }

    #[test]
    fn damaged_files_give_a_value_or_an_error(at: Index, junk in prop::collection::vec(any::<u8>(), 1..9)) {
        let damaged = |mut bytes: Vec<u8>, reach: usize| {
            let at = at.index(reach.min(bytes.len() - junk.len()));
            bytes[at..at + junk.len()].copy_from_slice(&junk);
            bytes
        };
        if let Ok(document) = Document::parse(&damaged(status(&[("A", 2916, 3)]).into(), 999)) {
            let mut sound = document.items.iter().filter(|it| it.raw == "2916" && it.unit.code() == Some(3));
            prop_assert!(sound.all(|item| item.value().to_string() == "18.45"));
        }
        if let Ok(file) = ImageFile::parse(damaged(image_file("BITPIX  = -16", &[1; 8]), 640).into()) {
            prop_assert!(file.image.is_none_or(|image| image.pixels().all(|count| count == 257)));
        }
    }
}
