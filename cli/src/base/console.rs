//! Results on stdout; progress, warnings and errors on stderr.

use std::collections::BTreeSet;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle, WeakProgressBar};
use serde::Serialize;
use serde_json::json;

use crate::base::failure::{Exit, Failure, Result};
use crate::base::record::Record;
use crate::base::system::shell;

/// All text passes through here, which makes a camera's control characters harmless.
#[derive(Clone)]
pub struct Console {
    json: bool,
    quiet: bool,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    has_printed: bool,
    is_stdout_taken: bool,
    stdout_error: Option<io::Error>,
    bar: WeakProgressBar,
    warned_once: BTreeSet<String>,
    /// The warnings that were given so far in [`Console::copying_warnings`].
    copied_warnings: Option<Vec<String>>,
}

impl Console {
    pub fn new(json: bool, quiet: bool) -> Self {
        Self { json, quiet, state: Arc::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    /// Prints one result: `lines` for people, or `json` on one line.
    pub fn result(&self, lines: impl IntoIterator<Item = impl AsRef<str>>, json: &impl Serialize) {
        let text: String = if self.json {
            json_line(json)
        } else {
            lines.into_iter().map(|line| printable(line.as_ref()) + "\n").collect()
        };
        self.print(text.as_bytes());
    }

    /// Prints `NAME=VALUE` lines.
    pub fn assignments(&self, record: &Record) {
        self.result(record.0.iter().map(|(name, value)| format!("{name}={value}")), record);
    }

    /// Prints names and values in two columns.
    pub fn record(&self, record: &Record) {
        let rows = record.0.iter().map(|(name, value)| vec![name.clone(), value.to_string()]);
        self.columns(rows.collect(), record);
    }

    /// Prints rows in columns.
    pub fn columns(&self, rows: Vec<Vec<String>>, json: &impl Serialize) {
        self.result(aligned(rows), json);
    }

    /// Prints rows in columns under their titles.
    pub fn table(&self, titles: &[&str], rows: Vec<Vec<String>>, json: &impl Serialize) {
        let titles = titles.iter().map(|title| title.to_uppercase()).collect();
        self.columns(std::iter::once(titles).chain(rows).collect(), json);
    }

    /// Leaves stdout to a protocol. From now on results go to stderr.
    pub fn give_up_stdout(&self) {
        let mut state = self.state();
        state.is_stdout_taken = true;
        state.has_printed = true;
    }

    /// Writes bytes as they are. A failure ends no work, and is reported by [`finish`](Self::finish).
    pub fn print(&self, bytes: &[u8]) {
        if self.state().is_stdout_taken {
            // With stderr closed there is nobody left to tell.
            return self.beside_bar(|| io::stderr().write_all(bytes)).unwrap_or(());
        }
        let written = self.beside_bar(|| {
            let mut stdout = io::stdout().lock();
            stdout.write_all(bytes).and_then(|()| stdout.flush())
        });
        let mut state = self.state();
        state.has_printed = true;
        state.stdout_error = state.stdout_error.take().or(written.err());
    }

    /// Whether stdout was closed or is full, so that printing on is pointless.
    pub fn has_lost_stdout(&self) -> bool {
        self.state().stdout_error.is_some()
    }

    /// Gives each warning once, however often a `watch` or a `restore` comes across it.
    pub fn warn_once(&self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            if self.state().warned_once.insert(warning.clone()) {
                self.warn(warning);
            } else {
                self.copy_warning(&warning);
            }
        }
    }

    pub fn warn(&self, warning: impl AsRef<str>) {
        let warning = warning.as_ref();
        self.copy_warning(warning);
        if !self.quiet {
            self.tell(&[format!("camctl: warning: {warning}")], &json!({ "warning": warning }));
        }
    }

    fn copy_warning(&self, warning: &str) {
        if let Some(copies) = &mut self.state().copied_warnings {
            copies.push(warning.into());
        }
    }

    /// Runs `work`, and also returns the warnings that it gave.
    pub async fn copying_warnings<T>(&self, work: impl Future<Output = T>) -> (T, Vec<String>) {
        self.state().copied_warnings = Some(Vec::new());
        let result = work.await;
        (result, self.state().copied_warnings.take().unwrap_or_default())
    }

    pub fn shows_progress(&self) -> bool {
        !self.quiet && io::stderr().is_terminal()
    }

    /// A line that goes with the progress, and stays.
    pub fn remark(&self, line: &str) {
        if self.shows_progress() && !self.json {
            self.tell(&[line.into()], &serde_json::Value::Null);
        }
    }

    /// A bar of `length` steps, or with `None` only a message. It shows on a terminal only, and
    /// goes when dropped.
    pub fn progress(&self, label: &str, length: Option<u64>) -> ProgressBar {
        if !self.shows_progress() {
            return ProgressBar::hidden();
        }
        let template = match length {
            Some(_) => "{prefix} [{bar:30}] {pos}/{len}, {eta} left  {msg}",
            None => "{prefix} {msg} ({elapsed})",
        };
        let style = ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
        let bar = ProgressBar::new(length.unwrap_or(0))
            .with_style(style.progress_chars("=> "))
            .with_prefix(label.to_owned())
            .with_finish(ProgressFinish::AndClear);
        bar.tick();
        self.state().bar = bar.downgrade();
        bar
    }

    /// Ends a good run. A reader that left early, like `head`, is no failure.
    pub fn finish(&self) -> Result<()> {
        if self.json && !self.state().has_printed {
            self.print(b"{}\n");
        }
        match self.state().stdout_error.take() {
            Some(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Failure::new(Exit::Output, format!("cannot write to stdout: {error}")))
            }
            _ => Ok(()),
        }
    }

    /// Ends a failed run.
    pub fn fail(&self, failure: &Failure) -> ExitCode {
        let Failure { exit, message, advice, place } = failure;
        if message.is_empty() {
            return (*exit).into();
        }
        let (kind, address) = place.clone().unzip();
        let place = place.as_ref().map(|(kind, address)| format!("{kind} at {address}: "));
        let mut lines = vec![format!("camctl: {}{message}", place.unwrap_or_default())];
        lines.extend(advice.iter().flat_map(|it| it.lines()).map(|line| format!("  try: {line}")));
        let error = json!({
            "exit": *exit as u8,
            "kind": exit,
            "message": message,
            "advice": advice,
            "camera": kind,
            "address": address,
        });
        self.tell(&lines, &json!({ "error": error }));
        (*exit).into()
    }

    fn tell(&self, lines: &[String], json: &serde_json::Value) {
        let text: String = if self.json {
            json_line(json)
        } else {
            lines.iter().map(|line| printable(line) + "\n").collect()
        };
        // With stderr closed there is nobody left to tell.
        self.beside_bar(|| io::stderr().write_all(text.as_bytes())).ok();
    }

    fn beside_bar<T>(&self, write: impl FnOnce() -> T) -> T {
        let bar = self.state().bar.upgrade();
        match bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}

fn json_line(json: &impl Serialize) -> String {
    shell::protect(serde_json::to_string(json).unwrap_or_else(|_| "null".into())) + "\n"
}

/// `text` with its control characters spelled out, so that it stays one line and moves no cursor.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown
}

fn aligned(rows: Vec<Vec<String>>) -> Vec<String> {
    /// A longer cell pushes its own row out, not the whole column.
    const WIDEST: usize = 72;
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells
            .map(|cell| printable(cell).chars().count())
            .filter(|&n| n <= WIDEST)
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..columns).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells =
            row.iter().zip(&widths).map(|(cell, &width)| format!("{:width$}", printable(cell)));
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}
