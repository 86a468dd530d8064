//! Reading a part of an image where it lies.

use std::ops::Range;

use camcore::{ByteOrder, Image};

/// The counts in these columns of row `y`.
pub(super) fn row(image: &Image, y: usize, columns: Range<usize>) -> Vec<u16> {
    let pairs = &image.bytes().as_chunks().0[y * image.width()..][columns];
    match image.byte_order() {
        ByteOrder::Big => pairs.iter().map(|&pair| u16::from_be_bytes(pair)).collect(),
        ByteOrder::Little => pairs.iter().map(|&pair| u16::from_le_bytes(pair)).collect(),
    }
}
