//! The image files that `upload` reads, and SBIG's own format.

mod fits;
pub mod type3;

use std::path::Path;

use camcore::Image;

use crate::base::failure::{Failure, Result};
use crate::context::user_file;

/// Ten times the largest frame as 64-bit reals.
const LIMIT_MIB: u64 = 8;
/// Longer than any side of these cameras' frames.
const LONGEST_SIDE: u64 = 4096;

/// An image, with its place on the sensor as far as the file tells.
#[derive(Debug)]
pub struct Loaded {
    pub image: Image,
    pub origin: (u16, u16),
    pub mode: Option<u16>,
}

/// Reads either kind of file, whatever its name.
pub fn load(path: &Path) -> Result<Loaded> {
    let bytes = user_file::read_bytes(path, LIMIT_MIB)?;
    let loaded = match &bytes[..] {
        [0x1f, 0x8b, ..] => Err("it is compressed with gzip: unpack it first".into()),
        _ if bytes.starts_with(b"SIMPLE") => fits::read(&bytes),
        _ => type3::read(&bytes),
    };
    loaded.map_err(|why| Failure::usage(format!("cannot upload {}: {why}", path.display())))
}

fn checked_size(width: u64, height: u64) -> Result<(usize, usize), String> {
    if [width, height].iter().all(|side| (1..=LONGEST_SIDE).contains(side)) {
        return Ok((width as usize, height as usize));
    }
    Err(format!("{width} x {height} pixels fit no camera of this kind"))
}

const CUT_SHORT: &str = "it ends before its last pixel";
