//! `image.fit`, which looks like FITS and is not: unsigned pixels, bare strings, no final padding.

use bytes::Bytes;
use camcore::text::decode;
use camcore::{ByteOrder, Image};

use super::{MAX_IMAGE, WireError};

const CARD: usize = 80;
const RECORD: usize = 2880;
const MAX_CARDS: usize = 20_000;
/// The keywords that say how the file is laid out, and nothing about the frame.
const STRUCTURE: &str =
    "SIMPLE BITPIX NAXIS NAXIS1 NAXIS2 NAXIS3 BZERO BSCALE EXTEND N_PARAM CHECKSUM DATASUM";

/// One thing that the camera said about a frame.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Card {
    /// The display name of a `PARAMn` card, else the keyword.
    pub name: String,
    /// As sent, without quotes: the camera's own number, or text.
    pub value: String,
}

/// A frame as the camera serves it.
#[derive(Clone)]
#[non_exhaustive]
pub struct ImageFile {
    /// The pixels. `None` if they are not one plane of 16-bit counts.
    pub image: Option<Image>,
    /// The camera's settings and status for this frame.
    pub cards: Vec<Card>,
    /// The whole file.
    pub as_sent: Bytes,
}

impl std::fmt::Debug for ImageFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ImageFile").field("image", &self.image).finish_non_exhaustive()
    }
}

impl ImageFile {
    /// Reads a file, and checks that it has all the pixels that it announces.
    pub fn parse(file: Bytes) -> Result<Self, WireError> {
        let (mut cards, header_end) = header(&file)?;
        let number = |key: &str| {
            cards.iter().find(|card| card.name == key).and_then(|it| it.value.parse::<f64>().ok())
        };
        let size = |key: &str| {
            let size = number(key).filter(|size| *size >= 1.0 && size.fract() == 0.0);
            size.map(|size| size as usize)
                .ok_or_else(|| malformed(&format!("it has no valid {key}")))
        };
        let (width, height) = (size("NAXIS1")?, size("NAXIS2")?);
        let planes = size("NAXIS3").unwrap_or(1);
        let bits = number("BITPIX").filter(|bits| bits.abs() >= 8.0);
        let bits = bits.ok_or_else(|| malformed("it has no valid BITPIX"))? as i32;
        let length = [height, planes, bits.unsigned_abs() as usize / 8]
            .into_iter()
            .try_fold(width, usize::checked_mul)
            .filter(|&length| length <= MAX_IMAGE)
            .ok_or(WireError::TooLarge(MAX_IMAGE))?;
        let data = pixel_bytes(&file, header_end, length)?;

        let is_plain = planes == 1 && number("BSCALE").is_none_or(|scale| scale == 1.0);
        let counts = match (bits, number("BZERO").unwrap_or(0.0)) {
            _ if !is_plain => None,
            (-16, 0.0) => Some(data),
            (16, 0.0) => data.iter().step_by(2).all(|&high| high < 0x80).then_some(data),
            (16, 32768.0) => Some(
                data.as_chunks().0.iter().flat_map(|&[high, low]| [high ^ 0x80, low]).collect(),
            ),
            _ => None,
        };
        let image = counts.and_then(|it| Image::from_bytes(width, height, ByteOrder::Big, it));
        cards.retain(|card| !STRUCTURE.split(' ').any(|key| key == card.name));
        Ok(Self { image, cards, as_sent: file })
    }
}

fn malformed(why: &str) -> WireError {
    WireError::Malformed(why.into())
}

/// The cards, and where the `END` card ends.
fn header(file: &[u8]) -> Result<(Vec<Card>, usize), WireError> {
    if !file.starts_with(b"SIMPLE") {
        return Err(malformed("it does not begin like a FITS file"));
    }
    let mut cards = Vec::new();
    for (number, line) in file.as_chunks::<CARD>().0.iter().take(MAX_CARDS).enumerate() {
        if line.starts_with(b"END") && line[3..].iter().all(is_blank) {
            return Ok((cards, (number + 1) * CARD));
        }
        cards.extend(card(decode(line).trim_end_matches([' ', '\0'])));
    }
    let is_cut = file.len() < MAX_CARDS * CARD
        && file.iter().all(|byte| byte.is_ascii_graphic() || is_blank(byte));
    Err(if is_cut { WireError::Cut(file.len()) } else { malformed("its header has no END") })
}

fn is_blank(byte: &u8) -> bool {
    matches!(byte, b' ' | 0)
}

fn card(line: &str) -> Option<Card> {
    if let Some(key) = ["COMMENT ", "HISTORY "].into_iter().find(|key| line.starts_with(key)) {
        return Some(Card { name: key.trim().into(), value: line[key.len()..].trim().into() });
    }
    let (key, rest) = line.split_once('=')?;
    let (key, rest) = (key.trim(), rest.trim());
    let quoted = rest.strip_prefix('\'').and_then(|text| {
        let end = text.replace("''", "__").find('\'')?;
        Some((text[..end].replace("''", "'"), text[end + 1..].trim().trim_start_matches('/')))
    });
    // A bare string may hold a slash of its own, as a date does.
    let (value, comment) = quoted.unwrap_or_else(|| {
        let (value, comment) = rest.split_once(" /").unwrap_or((rest, ""));
        (value.into(), comment)
    });
    let is_named = key.starts_with("PARAM") && !comment.trim().is_empty();
    Some(Card {
        name: if is_named { comment.trim() } else { key }.into(),
        value: value.trim().into(),
    })
}

fn pixel_bytes(file: &Bytes, header_end: usize, length: usize) -> Result<Bytes, WireError> {
    let padded = header_end.next_multiple_of(RECORD);
    let is_padded = file.get(header_end..padded).is_some_and(|gap| gap.iter().all(is_blank));
    let start = if is_padded { padded } else { header_end };
    match file.get(start + length..) {
        None => Err(WireError::Cut(file.len())),
        Some(rest) if rest.len() < RECORD && rest.iter().all(is_blank) => {
            Ok(file.slice(start..start + length))
        }
        Some(_) => Err(malformed("it has more pixels than its header says")),
    }
}
