//! The FITS checksum: the ones' complement sum of big-endian 32-bit words.

/// So many words can be added without one byte's sum running into its neighbour's 16 bits.
const WORDS_AT_ONCE: usize = 256;

/// Adds `bytes` to `sum`. A last, short word is filled with zeros, as the file's padding does.
pub(super) fn add(sum: u32, bytes: &[u8]) -> u32 {
    let (words, rest) = bytes.as_chunks::<4>();
    let mut last = [0; 4];
    last[..rest.len()].copy_from_slice(rest);
    let mut total = u64::from(sum) + u64::from(u32::from_be_bytes(last));
    // Summing each byte position by itself needs no byte swap, and so vectorises on any target.
    for run in words.chunks(WORDS_AT_ONCE) {
        let (mut even, mut odd) = (0u32, 0u32);
        for &word in run {
            let word = u32::from_le_bytes(word);
            even += word & 0x00ff_00ff;
            odd += (word >> 8) & 0x00ff_00ff;
        }
        let [first, third, second, fourth] =
            [even & 0xffff, even >> 16, odd & 0xffff, odd >> 16].map(u64::from);
        total += (first << 24) + (second << 16) + (third << 8) + fourth;
    }
    while total > u64::from(u32::MAX) {
        total = (total & 0xffff_ffff) + (total >> 32);
    }
    total as u32
}

/// The 16 letters and digits that, in place of 16 zeros in a `CHECKSUM` card, add `value`.
pub(super) fn encode(value: u32) -> String {
    let mut text = [0u8; 16];
    for (position, byte) in value.to_be_bytes().into_iter().enumerate() {
        let mut parts = [b'0' + byte / 4; 4];
        parts[0] += byte % 4;
        for [up, down] in parts.as_chunks_mut().0 {
            while !up.is_ascii_alphanumeric() || !down.is_ascii_alphanumeric() {
                *up += 1;
                *down -= 1;
            }
        }
        for (word, part) in parts.into_iter().enumerate() {
            text[4 * word + position] = part;
        }
    }
    // The value starts in column 12, one byte before a word does.
    text.rotate_right(1);
    text.into_iter().map(char::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_standards_worked_example_encodes() {
        assert_eq!(encode(!868_229_149), "hcHjjc9ghcEghc9g");
    }

    #[test]
    fn carries_wrap_around() {
        assert_eq!(add(0, &[0xff, 0xff, 0xff, 0xff, 0, 0, 0, 2]), 2);
        assert_eq!(add(1, &[1, 2, 3, 4, 5, 6]), 0x0608_0305);
        assert_eq!(add(0, &[0xff; 40_000]), u32::MAX);
    }
}
