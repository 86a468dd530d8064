//! A small FITS reader that shares no code with the writer.

use std::collections::BTreeMap;
use std::path::Path;

pub struct Fits {
    cards: BTreeMap<String, String>,
    pub pixels: Vec<u16>,
    /// The planes of a 32-bit file, which has no `pixels`.
    pub planes: Vec<Vec<u32>>,
}

impl Fits {
    /// Reads a file, and asserts that it is whole and that its checksum holds.
    pub fn read(path: impl AsRef<Path>) -> Self {
        let bytes = std::fs::read(path).unwrap();
        assert_eq!(bytes.len() % 2880, 0, "whole records");
        let sum: u64 =
            bytes.as_chunks().0.iter().map(|&it| u64::from(u32::from_be_bytes(it))).sum();
        assert_eq!(sum % 0xffff_ffff, 0, "checksum");

        let lines = bytes.chunks(80).map(|line| std::str::from_utf8(line).unwrap());
        let lines: Vec<&str> = lines.take_while(|line| line.trim_end() != "END").collect();
        let card = |line: &&str| {
            let (key, rest) = line.split_once("= ")?;
            let value = match rest.strip_prefix('\'') {
                Some(text) => text.split('\'').next(),
                None => rest.split('/').next(),
            };
            Some((key.trim_start_matches("HIERARCH ").trim().into(), value?.trim().into()))
        };
        let cards = lines.iter().filter_map(card).collect();
        let mut fits = Self { cards, pixels: Vec::new(), planes: Vec::new() };
        let count = (fits.number("NAXIS1") * fits.number("NAXIS2")) as usize;
        let data = &bytes[((lines.len() + 1) * 80).next_multiple_of(2880)..];
        let zero = fits.number("BZERO") as i64;
        if fits.number("BITPIX") == 16.0 {
            let count_of = |&pair| (i64::from(i16::from_be_bytes(pair)) + zero) as u16;
            fits.pixels = data.as_chunks().0[..count].iter().map(count_of).collect();
        } else {
            let sum_of = |&word| (i64::from(i32::from_be_bytes(word)) + zero) as u32;
            let planes = fits.get("NAXIS3").map_or(1, |it| it.parse().unwrap());
            let words = data.as_chunks().0[..planes * count].chunks(count);
            fits.planes = words.map(|plane| plane.iter().map(sum_of).collect()).collect();
        }
        fits
    }

    /// A card's value as written, without quotes.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.cards.get(key).map(String::as_str)
    }

    /// `DATE-OBS`, in seconds since 1970.
    pub fn started(&self) -> f64 {
        let moment: jiff::Timestamp =
            format!("{}Z", self.get("DATE-OBS").unwrap()).parse().unwrap();
        moment.as_duration().as_secs_f64()
    }

    pub fn number(&self, key: &str) -> f64 {
        self.get(key).unwrap_or_else(|| panic!("no {key}")).parse().unwrap()
    }
}
