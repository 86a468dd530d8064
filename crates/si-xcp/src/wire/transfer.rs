//! A file on a serial line: the second echo, the file, its byte count and its CRC.

use std::ops::Range;

use crc::{Algorithm, Crc};

use super::{Reply, Request, WireError};

/// How much of each end of a transfer is searched, which keeps reading linear.
const EDGE: usize = 512;

const ALGORITHM: Algorithm<u32> = Algorithm {
    width: 32,
    poly: 0x04c1_1db7,
    init: 0x5555_5555,
    refin: false,
    refout: false,
    xorout: 0,
    // Those of the bare algorithm, which are not used: the camera pads its data first.
    check: 0,
    residue: 0,
};
static CRC: Crc<u32> = Crc::<u32>::new(&ALGORITHM);

/// The camera's CRC-32 of `bytes`, which it pads with zeros to a multiple of four.
pub fn crc(bytes: &[u8]) -> u32 {
    let mut digest = CRC.digest();
    digest.update(bytes);
    digest.update(&[0; 3][..bytes.len().next_multiple_of(4) - bytes.len()]);
    digest.finalize()
}

/// What the bytes after the first echo of `GET` amount to so far.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transfer {
    /// Nothing, or only the second echo.
    NotBegun,
    /// A short text that is no XML. If no more comes, it is a refusal.
    Words(String),
    /// A part of a file.
    Unfinished,
    /// It ends like a file but fails its check. If no more comes, it is damaged.
    Doubtful(WireError),
    /// The file is these bytes.
    Whole(Range<usize>),
}

/// `file` as a camera sends it after its two echoes.
pub fn write_transfer(file: &[u8]) -> Vec<u8> {
    [file, format!("\r\n{}\r\n{}\r\n", file.len(), crc(file)).as_bytes()].concat()
}

/// Judges the `bytes` that have followed the first echo of `request`. Call it as they grow.
pub fn read_transfer(request: &Request, bytes: &[u8], checks_crc: bool) -> Transfer {
    let head = &bytes[..bytes.len().min(EDGE)];
    let after_echo = request.end_of_echo(head).unwrap_or(0);
    if let Some(trailer) = Trailer::find(bytes).filter(|it| it.start >= after_echo) {
        return trailer.check(bytes, after_echo, checks_crc);
    }
    if bytes.len() > EDGE || start_of_xml(head).is_some() {
        return Transfer::Unfinished;
    }
    let rest = &bytes[after_echo..];
    let echo = request.as_str().to_ascii_lowercase();
    match Reply::parse(rest).text() {
        words if words.is_empty() && Reply::has_prompt(rest) => Transfer::Words("no file".into()),
        words if echo.starts_with(&words.to_ascii_lowercase()) => Transfer::NotBegun,
        words if words.starts_with('<') => Transfer::Unfinished,
        words => Transfer::Words(words),
    }
}

fn start_of_xml(head: &[u8]) -> Option<usize> {
    head.windows(3).position(|start| matches!(start, b"<?x" | b"<!D" | b"<si"))
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

/// The two lines after a file.
struct Trailer<'a> {
    /// Where the byte count begins.
    start: usize,
    count: usize,
    crc: &'a str,
}

impl<'a> Trailer<'a> {
    fn find(bytes: &'a [u8]) -> Option<Self> {
        let offset = bytes.len().saturating_sub(EDGE);
        let tail = &bytes[offset..];
        // What follows the last line end is a prompt, or a line that is not yet whole.
        let tail = &tail[..tail.iter().rposition(is_line_end)?];
        let (tail, crc) = last_line(tail)?;
        let (tail, count) = last_line(tail)?;
        let is_number = crc.trim_start_matches('-').bytes().all(|it| it.is_ascii_alphanumeric());
        is_number.then_some(Self { start: offset + tail.len(), count: count.parse().ok()?, crc })
    }

    /// The count may or may not cover white space at either end, so it picks among those spans.
    fn check(&self, bytes: &[u8], after_echo: usize, checks_crc: bool) -> Transfer {
        let body = &bytes[after_echo..self.start];
        let first = self.start - body.trim_ascii_start().len();
        let last = after_echo + body.trim_ascii_end().len();
        let xml = start_of_xml(&body[..body.len().min(EDGE)]).map(|start| after_echo + start);
        let starts = xml.into_iter().chain((after_echo..=first).rev().take(EDGE));
        let spans: Vec<Range<usize>> = starts
            .map(|start| start..start.saturating_add(self.count))
            .filter(|span| (last..=self.start).contains(&span.end))
            .take(8)
            .collect();
        let Some(likeliest) = spans.first() else {
            let received = last.saturating_sub(xml.unwrap_or(first));
            return Transfer::Doubtful(WireError::Length { announced: self.count, received });
        };
        let is_sound = |span: &&Range<usize>| !checks_crc || self.is(crc(&bytes[(*span).clone()]));
        match spans.iter().find(is_sound) {
            Some(span) => Transfer::Whole(span.clone()),
            None => Transfer::Doubtful(WireError::Crc {
                announced: self.crc.into(),
                computed: crc(&bytes[likeliest.clone()]),
            }),
        }
    }

    fn is(&self, crc: u32) -> bool {
        self.crc.parse() == Ok(crc)
            || self.crc.parse() == Ok(crc.cast_signed())
            || u32::from_str_radix(self.crc.trim_start_matches("0x"), 16) == Ok(crc)
    }
}

/// Splits off the last line that is not blank, which must follow a line end.
fn last_line(bytes: &[u8]) -> Option<(&[u8], &str)> {
    let bytes = bytes.trim_ascii_end();
    let (before, line) = bytes.split_at(bytes.iter().rposition(is_line_end)? + 1);
    Some((before, std::str::from_utf8(line).ok()?.trim()))
}
