//! FITS files of unsigned 16-bit pixels or 32-bit sums, with checksums.

mod cards;
mod checksum;

use std::convert::Infallible;
use std::io::{self, Seek, SeekFrom, Write};

use camcore::imaging::Value;
use camcore::{ByteOrder, Image};

use crate::Sum;
use crate::cards::Card;

const RECORD: usize = 2880;
/// Small enough to stay in the cache between converting, summing and writing.
const CHUNK: usize = 128 * 1024;

pub(crate) fn write(file: impl Write + Seek, image: &Image, cards: &[Card]) -> io::Result<()> {
    let header = header_without_sums(16, &[image.width(), image.height()], cards);
    write_data_first(file, header, |file| convert_data(image, |chunk| file.write_all(chunk)))
}

pub(crate) fn write_sum(file: impl Write + Seek, sum: &Sum, cards: &[Card]) -> io::Result<()> {
    let mut axes = vec![sum.width(), sum.height()];
    if sum.planes().len() > 1 {
        axes.push(sum.planes().len());
    }
    write_data_first(file, header_without_sums(32, &axes, cards), |file| {
        let mut data_sum = 0;
        for sums in sum.planes().flat_map(|plane| plane.chunks(CHUNK / 4)) {
            // Subtracting `BZERO` is flipping the top bit.
            let words: Vec<[u8; 4]> =
                sums.iter().map(|sum| (sum ^ (1 << 31)).to_be_bytes()).collect();
            data_sum = checksum::add(data_sum, words.as_flattened());
            file.write_all(words.as_flattened())?;
        }
        Ok(data_sum)
    })
}

/// The data goes first, so that one pass both writes it and returns its checksum for the header.
fn write_data_first<F: Write + Seek>(
    mut file: F,
    header: Vec<u8>,
    write_data: impl FnOnce(&mut F) -> io::Result<u32>,
) -> io::Result<()> {
    file.seek(SeekFrom::Start(data_start(&header) as u64))?;
    let data_sum = write_data(&mut file)?;
    let end = file.stream_position()?;
    file.write_all(&[0; RECORD][..(end.next_multiple_of(RECORD as u64) - end) as usize])?;
    file.rewind()?;
    file.write_all(&add_sums(header, data_sum))
}

/// A FITS file that is read in pieces, as for sending it. It shares the frame's pixels, and holds no
/// copy. [`Options::fits_file`](crate::Options::fits_file) makes one.
#[derive(Debug, Clone)]
pub struct FitsFile {
    header: Vec<u8>,
    image: Image,
}

impl FitsFile {
    pub(crate) fn new(image: Image, cards: &[Card]) -> Self {
        let Ok(data_sum) = convert_data(&image, |_| Ok::<_, Infallible>(()));
        let header = header_without_sums(16, &[image.width(), image.height()], cards);
        Self { header: add_sums(header, data_sum), image }
    }

    /// Its length in bytes.
    pub fn size(&self) -> usize {
        self.header.len() + self.image.bytes().len().next_multiple_of(RECORD)
    }

    /// Up to `most` of its bytes, from `offset`. Past its end there are none.
    pub fn read(&self, offset: usize, most: usize) -> Vec<u8> {
        let end = offset.saturating_add(most).min(self.size());
        let (start, pixels) = (self.header.len(), self.image.bytes());
        // Pixels are converted whole, so the piece begins and ends between two of them.
        let (from, to) = (offset.min(end) & !1, end.next_multiple_of(2));
        let header = &self.header[from.min(start)..to.min(start)];
        let [first, last] = [from, to].map(|it| it.saturating_sub(start).min(pixels.len()));
        let mut piece = vec![0; to - from];
        let (head, data) = piece.split_at_mut(header.len());
        head.copy_from_slice(header);
        to_signed_big_endian(&pixels[first..last], self.image.byte_order(), data);
        piece.truncate(end - from);
        piece.drain(..offset.min(end) - from);
        piece
    }
}

/// Passes the data to `take` piece by piece, and returns its checksum.
fn convert_data<E>(image: &Image, mut take: impl FnMut(&[u8]) -> Result<(), E>) -> Result<u32, E> {
    let (data, mut sum) = (image.bytes(), 0);
    let mut chunk = vec![0; CHUNK.min(data.len())];
    for pixels in data.chunks(CHUNK) {
        let chunk = &mut chunk[..pixels.len()];
        to_signed_big_endian(pixels, image.byte_order(), chunk);
        sum = checksum::add(sum, chunk);
        take(chunk)?;
    }
    Ok(sum)
}

/// The header's length once it has its two sums and its end.
fn data_start(header_without_sums: &[u8]) -> usize {
    (header_without_sums.len() + 3 * cards::WIDTH).next_multiple_of(RECORD)
}

fn add_sums(mut header: Vec<u8>, data_sum: u32) -> Vec<u8> {
    let (sums_at, length) = (header.len(), data_start(&header));
    let mut finish = |checksum: &str| {
        header.truncate(sums_at);
        cards::push(&mut header, "DATASUM", &data_sum.to_string().into(), "checksum of the data");
        cards::push(&mut header, "CHECKSUM", &checksum.into(), "checksum of header and data");
        header.extend(b"END");
        header.resize(length, b' ');
        checksum::add(data_sum, &header)
    };
    let sum = finish("0000000000000000");
    finish(&checksum::encode(!sum));
    header
}

fn header_without_sums(bits: u8, axes: &[usize], cards: &[Card]) -> Vec<u8> {
    let mut structure = vec![
        ("SIMPLE", Value::Flag(true), "conforms to the FITS standard"),
        ("BITPIX", bits.into(), "bits in a pixel"),
        ("NAXIS", Value::Integer(axes.len() as i64), "number of axes"),
    ];
    let names = [("NAXIS1", "columns"), ("NAXIS2", "rows"), ("NAXIS3", "planes, by seq_state")];
    for ((key, comment), &length) in names.into_iter().zip(axes) {
        structure.push((key, Value::Integer(length as i64), comment));
    }
    structure.push(("BZERO", Value::Integer(1 << (bits - 1)), "pixels are unsigned"));
    structure.push(("BSCALE", Value::Integer(1), "pixels are the camera's counts"));
    let mut header = Vec::with_capacity(2 * RECORD);
    for (key, value, comment) in &structure {
        cards::push(&mut header, key, value, comment);
    }
    for card in cards {
        cards::push_commented(&mut header, &card.key, &card.value, &card.comment);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_of_any_length_make_the_file_that_is_written() {
        let image = Image::from_pixels(3, 1, &[0x0102, 0, 65535]).unwrap();
        let mut written = io::Cursor::new(Vec::new());
        write(&mut written, &image, &[]).unwrap();
        let (written, file) = (written.into_inner(), FitsFile::new(image, &[]));
        assert_eq!(written[RECORD..][..8], [0x81, 0x02, 0x80, 0, 0x7f, 0xff, 0, 0]);
        for step in [1, 7, 54, 2881, 9000] {
            let pieces = (0..9000).step_by(step).flat_map(|offset| file.read(offset, step));
            assert_eq!(pieces.collect::<Vec<_>>(), written, "{step}");
        }
    }
}
