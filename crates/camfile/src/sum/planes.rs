//! The running sums of the pixels.

use camcore::{ByteOrder, Image};
use multiversion::multiversion;

/// So many pixels cannot overflow a 16-bit count of the saturated ones.
const BLOCK: usize = 32 * 1024;

#[derive(Clone)]
pub struct Plane(Vec<u32>);

impl Plane {
    pub fn new(pixels: usize) -> Self {
        Self(vec![0; pixels])
    }

    pub fn sums(&self) -> &[u32] {
        &self.0
    }

    /// Returns the number of pixels at `full_scale`.
    pub fn add(&mut self, image: &Image, full_scale: u16) -> u64 {
        let rotation = if image.byte_order() == ByteOrder::Big { 8 } else { 0 };
        add(&mut self.0, image.bytes().as_chunks().0, rotation, full_scale)
    }
}

impl std::fmt::Debug for Plane {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Plane({} pixels)", self.0.len())
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add(sums: &mut [u32], pairs: &[[u8; 2]], rotation: u32, full_scale: u16) -> u64 {
    let mut saturated = 0;
    for (sums, pairs) in sums.chunks_mut(BLOCK).zip(pairs.chunks(BLOCK)) {
        let mut in_block = 0u16;
        for (sum, &pair) in sums.iter_mut().zip(pairs) {
            let level = u16::from_le_bytes(pair).rotate_left(rotation);
            *sum += u32::from(level);
            in_block += u16::from(level >= full_scale);
        }
        saturated += u64::from(in_block);
    }
    saturated
}
