//! The compression.

use proptest::prelude::*;
use sbig_st::wire::{compress, decompress};

use crate::support::hex;

#[test]
fn each_step_at_its_edges() {
    // Steps of 63, -64, 64, -65, 8191, -8192, and 8192, which rounds 9189 to 9188. Then +1 from there.
    let pixels = [1000, 1063, 999, 1063, 998, 9189, 997, 9189, 9189];
    let bytes = hex("03E8 3F 40 8040 BFBF 9FFF A000 C8F9 01");
    let line = compress(&pixels);
    assert_eq!((&line.bytes, line.is_exact), (&bytes, false));
    let line = decompress(&bytes).unwrap();
    assert_eq!(line.pixels, [1000, 1063, 999, 1063, 998, 9189, 997, 9188, 9189]);
    assert_eq!(line.rounded, [7]);
}

#[test]
fn a_line_cannot_end_within_a_pixel() {
    for bytes in ["", "03", "03E8 80", "03E8 C0"] {
        assert_eq!(decompress(&hex(bytes)), None);
    }
}

fn lines() -> impl Strategy<Value = Vec<u16>> {
    prop::collection::vec(prop_oneof![1000..1100u16, 0..9000u16, any::<u16>()], 1..376)
}

proptest! {
    #[test]
    fn only_the_pixels_reported_are_rounded(mut pixels in lines()) {
        let packed = compress(&pixels);
        let line = decompress(&packed.bytes).unwrap();
        prop_assert!(packed.bytes.len() <= 2 * pixels.len());
        prop_assert_eq!(packed.is_exact, line.rounded.is_empty());
        for &index in &line.rounded {
pixels[index] &= !3;
}
        prop_assert_eq!(line.pixels, pixels);
    }

    #[test]
    fn any_bytes_give_fewer_pixels(bytes: Vec<u8>) {
        prop_assert!(decompress(&bytes).is_none_or(|line| line.pixels.len() < bytes.len()));
    }
}
