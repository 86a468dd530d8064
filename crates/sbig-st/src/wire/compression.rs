//! The delta compression of a line. A step past 14 bits costs a pixel its two low bits.

use byteorder::{BigEndian, ByteOrder, ReadBytesExt};

const LONG: u16 = 0x8000;
const ROUNDED: u16 = 0xC000;
const LOW_14: u16 = 0x3FFF;

/// A line as `get_line` and `put_line` carry it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compressed {
    /// The compressed data.
    pub bytes: Vec<u8>,
    /// Whether every pixel went whole, and none as a quarter of its value.
    pub is_exact: bool,
}

/// The pixels of a compressed line.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decompressed {
    /// All pixels. Those in `rounded` may be up to 3 too low.
    pub pixels: Vec<u16>,
    /// The indices of the pixels that came without their two low bits, ascending.
    pub rounded: Vec<usize>,
}

/// Compresses a line as the camera does.
pub fn compress(pixels: &[u16]) -> Compressed {
    let mut line = Compressed { bytes: Vec::new(), is_exact: true };
    let Some((&first, rest)) = pixels.split_first() else { return line };
    line.bytes.extend(word(first));
    let mut base = first;
    for &pixel in rest {
        let delta = i32::from(pixel) - i32::from(base);
        base = pixel;
        match delta {
            -64..=63 => line.bytes.push(delta as u8 & 0x7F),
            -8192..=8191 => line.bytes.extend(word(LONG | (delta as u16 & LOW_14))),
            _ => {
                line.bytes.extend(word(ROUNDED | (pixel / 4)));
                line.is_exact = false;
                base = pixel / 4 * 4;
            }
        }
    }
    line
}

/// Unlike all other fields, a line's words have their high byte first.
fn word(value: u16) -> [u8; 2] {
    let mut bytes = [0; 2];
    BigEndian::write_u16(&mut bytes, value);
    bytes
}

/// Expands a line. `None` if it ends within a pixel.
pub fn decompress(mut bytes: &[u8]) -> Option<Decompressed> {
    let mut base = bytes.read_u16::<BigEndian>().ok()?;
    let mut line = Decompressed { pixels: vec![base], rounded: Vec::new() };
    while let Some(&first) = bytes.first() {
        // The sums wrap, as the deltas may have in the camera's 16-bit arithmetic.
        base = if first < 0x80 {
            base.wrapping_add_signed((bytes.read_i8().ok()? << 1 >> 1).into())
        } else {
            let word = bytes.read_u16::<BigEndian>().ok()?;
            if word < ROUNDED {
                base.wrapping_add_signed((word << 2) as i16 >> 2)
            } else {
                line.rounded.push(line.pixels.len());
                (word & LOW_14) * 4
            }
        };
        line.pixels.push(base);
    }
    Some(line)
}
