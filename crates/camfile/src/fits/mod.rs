//! FITS files of unsigned 16-bit pixels, with checksums.

mod cards;
mod checksum;

use std::io::{self, Seek, SeekFrom, Write};

use camcore::imaging::Value;
use camcore::{ByteOrder, Image};

use crate::cards::Card;

const RECORD: usize = 2880;
/// Small enough to stay in the cache between converting, summing and writing.
const CHUNK: usize = 128 * 1024;

/// The data goes first, so that one pass both writes it and sums it for the header.
pub(crate) fn write(mut file: impl Write + Seek, image: &Image, cards: &[Card]) -> io::Result<()> {
    let mut header = header_without_sums(image, cards);
    let sums_at = header.len();
    let data_start = (sums_at + 3 * cards::WIDTH).next_multiple_of(RECORD);

    file.seek(SeekFrom::Start(data_start as u64))?;
    let (data, mut data_sum) = (image.bytes(), 0);
    let mut chunk = vec![0; CHUNK.min(data.len())];
    for pixels in data.chunks(CHUNK) {
        let chunk = &mut chunk[..pixels.len()];
        to_signed_big_endian(pixels, image.byte_order(), chunk);
        data_sum = checksum::add(data_sum, chunk);
        file.write_all(chunk)?;
    }
    file.write_all(&[0; RECORD][..data.len().next_multiple_of(RECORD) - data.len()])?;

    let mut finish = |checksum: &str| {
        header.truncate(sums_at);
        cards::push(&mut header, "DATASUM", &data_sum.to_string().into(), "checksum of the data");
        cards::push(&mut header, "CHECKSUM", &checksum.into(), "checksum of header and data");
        header.extend(b"END");
        header.resize(data_start, b' ');
        checksum::add(data_sum, &header)
    };
    let sum = finish("0000000000000000");
    finish(&checksum::encode(!sum));
    file.rewind()?;
    file.write_all(&header)
}

fn header_without_sums(image: &Image, cards: &[Card]) -> Vec<u8> {
    let structure = [
        ("SIMPLE", Value::Flag(true), "conforms to the FITS standard"),
        ("BITPIX", Value::Integer(16), "bits in a pixel"),
        ("NAXIS", Value::Integer(2), "number of axes"),
        ("NAXIS1", Value::Integer(image.width() as i64), "columns"),
        ("NAXIS2", Value::Integer(image.height() as i64), "rows"),
        ("BZERO", Value::Integer(32768), "pixels are unsigned"),
        ("BSCALE", Value::Integer(1), "pixels are the camera's counts"),
    ];
    let mut header = Vec::with_capacity(2 * RECORD);
    for (key, value, comment) in &structure {
        cards::push(&mut header, key, value, comment);
    }
    for card in cards {
        cards::push(&mut header, &card.key, &card.value, card.comment);
    }
    if header.chunks(cards::WIDTH).any(|card| card.starts_with(b"CONTINUE")) {
        cards::push(
            &mut header,
            "LONGSTRN",
            &"OGIP 1.0".into(),
            "long text goes on in CONTINUE cards",
        );
    }
    header
}

/// Subtracting `BZERO` from a count is flipping its top bit.
fn to_signed_big_endian(pixels: &[u8], order: ByteOrder, out: &mut [u8]) {
    let pairs = out.as_chunks_mut::<2>().0.iter_mut().zip(pixels.as_chunks::<2>().0);
    // Little-endian arithmetic, so that the usual case needs no swap on the usual machine.
    match order {
        ByteOrder::Big => pairs.for_each(|(out, &pixel)| {
            *out = (u16::from_le_bytes(pixel) ^ 0x0080).to_le_bytes();
        }),
        ByteOrder::Little => pairs.for_each(|(out, &pixel)| {
            *out = (u16::from_le_bytes(pixel) ^ 0x8000).to_be_bytes();
        }),
    }
}
