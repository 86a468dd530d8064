//! The user's shell: its words, its programs and its pipes.

use std::io;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

/// What to do for a command that needs a shell.
pub const ADVICE: &str = "write sh -c '… \"$1\"' sh";

/// `None` if a quote is not closed.
pub fn split(command: &str) -> Option<Vec<String>> {
    shlex::split(command)
}

/// `None` if the text cannot be one word.
pub fn quote(word: &str) -> Option<String> {
    shlex::try_quote(word).ok().map(Into::into)
}

pub fn is_named(program: &Path, name: &str) -> bool {
    program.file_stem().is_some_and(|stem| stem == name)
}

/// Whether the system would find a program of this name or path.
pub fn has_program(program: &Path) -> bool {
    match std::env::var_os("PATH") {
        _ if program.components().count() > 1 => program.is_file(),
        Some(folders) => std::env::split_paths(&folders).any(|it| it.join(program).is_file()),
        None => true,
    }
}

/// JSON, or a string in TOML, in a form that the shell passes on unharmed.
pub fn protect(text: String) -> String {
    text
}

/// Whether a line would have to wait for stdout's reader, as it does for a pager.
pub fn is_stdout_stalled() -> bool {
    let stdout = io::stdout();
    let mut files = [PollFd::new(&stdout, PollFlags::OUT)];
    poll(&mut files, Some(&Timespec::default())) == Ok(0)
}
