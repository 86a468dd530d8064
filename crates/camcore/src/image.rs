//! A frame of 16-bit counts, kept in the bytes in which it arrived.

use bytes::Bytes;

/// Which byte of a pixel comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ByteOrder {
    /// The most significant byte.
    Big,
    /// The least significant byte.
    Little,
}

/// Unsigned 16-bit pixels, row by row from the top. A clone shares the pixels.
#[derive(Clone)]
pub struct Image {
    width: usize,
    height: usize,
    order: ByteOrder,
    bytes: Bytes,
}

impl Image {
    /// How many bytes to allocate for a buffer that is to hold a frame of so many.
    ///
    /// Once glibc has freed a block below 32 MiB, it puts such blocks on its heap, where small ones
    /// get between them and several frames' worth stays in memory. A larger block is always given
    /// back whole, and its untouched part costs nothing.
    pub fn capacity_for(bytes: usize) -> usize {
        const LARGE: usize = 4 << 20;
        const ALWAYS_MAPPED: usize = 32 << 20;
        if bytes < LARGE { bytes } else { bytes.max(ALWAYS_MAPPED) }
    }

    /// Wraps `bytes` without copying. `None` unless they hold `width * height` pixels, at least one.
    pub fn from_bytes(width: usize, height: usize, order: ByteOrder, bytes: Bytes) -> Option<Self> {
        let size = width.checked_mul(height)?.checked_mul(2)?;
        (size > 0 && size == bytes.len()).then_some(Self { width, height, order, bytes })
    }

    /// Copies `pixels`. `None` unless there are `width * height` of them, at least one.
    pub fn from_pixels(width: usize, height: usize, pixels: &[u16]) -> Option<Self> {
        let bytes: Vec<u8> = pixels.iter().flat_map(|pixel| pixel.to_be_bytes()).collect();
        Self::from_bytes(width, height, ByteOrder::Big, bytes.into())
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.height
    }

    /// The pixels as stored, two bytes each in [`byte_order`](Self::byte_order).
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// How to read [`bytes`](Self::bytes).
    pub fn byte_order(&self) -> ByteOrder {
        self.order
    }

    /// The counts, row by row from the top.
    pub fn pixels(&self) -> impl ExactSizeIterator<Item = u16> + '_ {
        let order = self.order;
        self.bytes.as_chunks().0.iter().map(move |&pair| match order {
            ByteOrder::Big => u16::from_be_bytes(pair),
            ByteOrder::Little => u16::from_le_bytes(pair),
        })
    }
}

impl PartialEq for Image {
    fn eq(&self, other: &Self) -> bool {
        self.width == other.width && self.pixels().eq(other.pixels())
    }
}

impl Eq for Image {}

impl std::fmt::Debug for Image {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Image({} x {})", self.width, self.height)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pixels_follow_the_byte_order() {
        let read = |order| {
            let image = Image::from_bytes(2, 1, order, Bytes::from_static(&[1, 2, 255, 0]));
            image.unwrap().pixels().collect::<Vec<_>>()
        };
        assert_eq!(read(ByteOrder::Big), [0x0102, 0xff00]);
        assert_eq!(read(ByteOrder::Little), [0x0201, 0x00ff]);
    }

    #[test]
    fn a_size_that_does_not_match_is_refused() {
        assert_eq!(Image::from_pixels(2, 2, &[1, 2, 3]), None);
        assert_eq!(Image::from_pixels(0, 0, &[]), None);
        assert_eq!(Image::from_pixels(usize::MAX, 2, &[1]), None);
    }
}
