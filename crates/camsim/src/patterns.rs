//! The fixed patterns, which follow from a pixel's place alone and so are the same in every run.

/// The standard deviation of the pixels' sensitivity.
const UNEVENNESS: f32 = 0.01;
/// One pixel in so many is hot.
const HOT_EVERY: u32 = 3000;
/// A hot pixel has from 20 to 200 times the usual dark current.
const HOTNESS: (f32, f32) = (20.0, 200.0);

/// How one pixel differs from an ordinary one. Both are factors.
#[derive(Debug, Clone, Copy)]
pub struct Pixel {
    pub sensitivity: f32,
    pub hotness: f32,
}

pub fn pixel_at(x: u32, y: u32) -> Pixel {
    let bits = scramble(x, y);
    let [first, second, third, ..] = bits.to_le_bytes().map(u16::from);
    // Three uniform numbers add up to nearly a normal one.
    let deviate = f32::from(first + second + third) * (2.0 / 255.0) - 3.0;
    let is_hot = ((bits >> 32) as u32).is_multiple_of(HOT_EVERY);
    let (least, most) = HOTNESS;
    let hotness = if is_hot { least + (most - least) * f32::from(first) / 255.0 } else { 1.0 };
    Pixel { sensitivity: 1.0 + UNEVENNESS * deviate, hotness }
}

/// Random bits for a place, by the last step of SplitMix64. Seeding a generator for each pixel
/// would take several times as long.
pub fn scramble(x: u32, y: u32) -> u64 {
    let mut bits = (u64::from(y) << 32 | u64::from(x)).wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
