//! Files that users hand to camctl.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::base::failure::{Failure, Result};

const MIB: u64 = 1024 * 1024;

/// Reads a file of at most `limit_mib` MiB. The path `-` is stdin.
pub fn read_bytes(path: &Path, limit_mib: u64) -> Result<Vec<u8>> {
    let unreadable = |why: String| Failure::usage(format!("cannot read {}: {why}", path.display()));
    let source: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(std::io::stdin()),
        _ => Box::new(File::open(path).map_err(|error| unreadable(error.to_string()))?),
    };
    let mut bytes = Vec::new();
    let limit = limit_mib * MIB;
    source
        .take(limit + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(error.to_string()))?;
    if bytes.len() as u64 > limit {
        return Err(unreadable(format!("it is larger than the limit of {limit_mib} MiB")));
    }
    Ok(bytes)
}

/// Reads text as editors and spreadsheets save it: UTF-8 or UTF-16, with any line ends, which all
/// become LF. A code page cannot be known, so its letters become U+FFFD: harmless in a comment or
/// title, and for the caller to refuse in a value.
pub fn read_text(path: &Path, limit_mib: u64) -> Result<String> {
    let bytes = read_bytes(path, limit_mib)?;
    let text = camcore::text::decode_unicode(&bytes)
        .unwrap_or_else(|| String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').into());
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        let why = format!("{} is not a text file", path.display());
        return Err(Failure::usage(why).advise("save it as plain text, in UTF-8"));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}
