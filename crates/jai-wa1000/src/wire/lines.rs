//! From bytes to lines.

/// Cuts bytes into lines, however they arrive.
#[derive(Debug, Default)]
pub struct Lines(Vec<u8>);

impl Lines {
    /// Appends bytes. The caller sets a limit on how many may come without a line end.
    pub fn push(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    /// The number of bytes held.
    pub(crate) fn pending(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    /// The next line that is not blank, without padding at its end.
    ///
    /// A CR ends a line only once the next byte has come, so that a reply is never acted on while
    /// its LF is on the way.
    pub fn pop(&mut self) -> Option<String> {
        loop {
            let end = self.0.iter().position(|byte| b"\r\n".contains(byte))?;
            let length = match self.0[end..] {
                [b'\r'] => return None,
                [b'\r', b'\n', ..] => end + 2,
                _ => end + 1,
            };
            let line = camcore::text::decode(&self.0[..end]);
            self.0.drain(..length);
            let line = line.trim_start_matches('\0').trim_end_matches([' ', '\t', '\0']);
            if !line.is_empty() {
                return Some(line.into());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_the_same_however_the_bytes_are_cut() {
        let bytes = b"TR?\rTR=0\r\n\r\nUD=a  \0\nCOMPLETE\r";
        for size in 1..=bytes.len() {
            let mut lines = Lines::default();
            let mut seen = Vec::new();
            for piece in bytes.chunks(size) {
                lines.push(piece);
                seen.extend(std::iter::from_fn(|| lines.pop()));
            }
            assert_eq!(seen, ["TR?", "TR=0", "UD=a"]);
        }
    }
}
