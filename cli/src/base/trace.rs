//! `--trace FILE`: each byte both ways, with its time.

use std::fmt::{self, Write as _};
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use jiff::Timestamp;
use tracing::field::{Field, Visit};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;

use crate::base::console::printable;
use crate::base::failure::{Failure, Result};

const BYTES_A_LINE: usize = 24;

#[derive(Clone)]
pub struct Trace(Arc<Inner>);

struct Inner {
    file: File,
    path: PathBuf,
    /// A trace that cannot be written must not end an acquisition, so this waits for the end.
    error: OnceLock<io::Error>,
}

impl Trace {
    /// Appends to the file, so that the runs of one script share it.
    pub fn open(path: &Path) -> Result<Self> {
        camfile::check_path(path)?;
        let file = File::options().append(true).create(true).open(path);
        let file = file.map_err(|error| Failure::cannot_write(path, error))?;
        let trace = Self(Arc::new(Inner { file, path: path.into(), error: OnceLock::new() }));
        trace.note(concat!(
            "camctl ",
            env!("CARGO_PKG_VERSION"),
            "; > is to the camera, < is from it"
        ));
        trace.written().map(|()| trace)
    }

    /// Records how the run ended, and reports a failure to write.
    pub fn finish(&self, result: Result<()>) -> Result<()> {
        match &result {
            Ok(()) => self.note("exit 0"),
            Err(failure) => self.note(&format!("exit {}: {}", failure.exit as u8, failure.message)),
        }
        result.and(self.written())
    }

    fn written(&self) -> Result<()> {
        self.0.error.get().map_or(Ok(()), |error| Err(Failure::cannot_write(&self.0.path, error)))
    }

    fn note(&self, text: &str) {
        self.write('#', [printable(text)]);
    }

    fn write(&self, mark: char, lines: impl IntoIterator<Item = String>) {
        let lead = format!("{:.6} {mark} ", Timestamp::now());
        let text: String =
            lines.into_iter().flat_map(|line| [lead.clone(), line, "\n".into()]).collect();
        if let Err(error) = (&self.0.file).write_all(text.as_bytes()) {
            self.0.error.get_or_init(|| error);
        }
    }
}

impl<S: tracing::Subscriber> Layer<S> for Trace {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        event.record(&mut self.clone());
    }
}

impl Visit for Trace {
    fn record_bytes(&mut self, field: &Field, bytes: &[u8]) {
        self.write(if field.name() == "sent" { '>' } else { '<' }, lines(bytes));
    }

    fn record_debug(&mut self, _: &Field, message: &dyn fmt::Debug) {
        self.note(&format!("{message:?}"));
    }
}

/// Text in quotes, a line for each of its own; anything else in hex, with its letters beside it.
fn lines(bytes: &[u8]) -> Vec<String> {
    if bytes.iter().all(|byte| matches!(byte, b' '..=b'~' | b'\t' | b'\r' | b'\n')) {
        let lines = bytes.split_inclusive(|&byte| byte == b'\n');
        return lines.map(|line| format!("{:?}", String::from_utf8_lossy(line))).collect();
    }
    let row = |row: &[u8]| {
        let mut line = String::new();
        row.iter().try_for_each(|byte| write!(line, "{byte:02x} ")).ok();
        let letter = |&byte: &u8| if matches!(byte, b' '..=b'~') { char::from(byte) } else { '.' };
        format!("{line:0$} |{1}|", 3 * BYTES_A_LINE, row.iter().map(letter).collect::<String>())
    };
    bytes.chunks(BYTES_A_LINE).map(row).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_quoted_and_binary_is_hex() {
        assert_eq!(lines(b"it=1\r\n\"a"), [r#""it=1\r\n""#, r#""\"a""#]);
        assert_eq!(lines(b"\xa5A\x00"), [format!("{:72} |.A.|", "a5 41 00")]);
    }
}
