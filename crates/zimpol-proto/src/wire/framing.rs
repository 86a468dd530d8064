//! Finds where a message ends, scanning each byte of text once and no byte of data.

use super::{EOT, ETX, MAX_NESTING, MAX_TEXT, SOH, STX, WireError, parse};

/// Where the message at the start of the buffer ends.
#[derive(Debug, Clone, Copy)]
pub(super) enum Boundary {
    /// At a line end, after this many bytes.
    Line(usize),
    /// At an `<EOT>`, after this many bytes of an unfinished line.
    End(usize),
    /// With a block's `<ETX>`, after this many bytes in all. They may not have arrived yet.
    Block(usize),
}

/// The state of the search through one message.
#[derive(Debug, Default)]
pub(super) struct Framer {
    position: usize,
    open_braces: usize,
    quoted: bool,
    /// A brace opens a string only where a value can start, so that a stray one in an error's
    /// words does not swallow the messages after it.
    value_may_start: bool,
    /// Where the type of a block starts, until its `]` has come.
    shape_start: Option<usize>,
    /// The data sizes of the blocks whose attributes are being read, outermost first.
    open_blocks: Vec<usize>,
}

impl Framer {
    /// Goes on from where the last call stopped. `buffer` may only have grown since.
    pub fn find(&mut self, buffer: &[u8]) -> Result<Option<Boundary>, WireError> {
        while self.position <= MAX_TEXT {
            let Some(&byte) = buffer.get(self.position) else { return Ok(None) };
            if let Some(start) = self.shape_start {
                self.step_in_shape(byte, &buffer[start..=self.position])?;
            } else if self.open_braces > 0 {
                self.step_in_braces(byte)?;
            } else if let Some(boundary) = self.step(byte)? {
                return Ok(Some(boundary));
            }
            self.position += 1;
        }
        Err(WireError::TextTooLong)
    }

    fn step_in_shape(&mut self, byte: u8, shape: &[u8]) -> Result<(), WireError> {
        if matches!(byte, b']' | SOH | STX | ETX | b'\r' | b'\n') {
            self.open_blocks.push(parse::whole_shape(shape)?.size());
            self.shape_start = None;
        }
        Ok(())
    }

    fn step_in_braces(&mut self, byte: u8) -> Result<(), WireError> {
        match byte {
            b'{' if self.open_braces == MAX_NESTING => return Err(WireError::TooDeep),
            b'{' => self.open_braces += 1,
            b'}' => self.open_braces -= 1,
            _ => {}
        }
        Ok(())
    }

    fn step(&mut self, byte: u8) -> Result<Option<Boundary>, WireError> {
        let in_block = !self.open_blocks.is_empty();
        match byte {
            b'\r' | b'\n' if !in_block => return Ok(Some(Boundary::Line(self.position))),
            EOT if !in_block => return Ok(Some(Boundary::End(self.position))),
            b' ' | b'\t' | b'\r' | b'\n' => return Ok(None),
            SOH if self.open_blocks.len() == MAX_NESTING => return Err(WireError::TooDeep),
            SOH => {
                self.shape_start = Some(self.position + 1);
                self.quoted = false;
            }
            STX if in_block => {
                // Step to where the <ETX> belongs. A block inside an attribute counts as text.
                self.position += self.open_blocks.pop().unwrap_or_default() + 1;
                if self.open_blocks.is_empty() {
                    return Ok(Some(Boundary::Block(self.position + 1)));
                }
            }
            b'"' => self.quoted = !self.quoted,
            b'{' if self.value_may_start && !self.quoted => self.open_braces = 1,
            _ => {}
        }
        self.value_may_start = matches!(byte, b'=' | b':');
        Ok(None)
    }
}
