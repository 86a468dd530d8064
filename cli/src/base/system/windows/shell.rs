//! PowerShell and the Command Prompt: their words, their programs and their pipes.

use std::env;
use std::path::{Path, PathBuf};

/// What to do for a command that needs a shell.
pub const ADVICE: &str = "put the command into a .bat file, which gets the path as %1";

/// `None` if a quote is not closed.
///
/// A backslash is part of a path, and escapes nothing. Single quotes also work, since Windows
/// PowerShell drops double ones on the way. Inside a word, one is an apostrophe, as in `O'Brien`.
pub fn split(command: &str) -> Option<Vec<String>> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut open_quote = None;
    for c in command.chars() {
        match (c, open_quote) {
            (_, Some(quote)) if c == quote => open_quote = None,
            (' ' | '\t', None) => words.extend(word.take()),
            ('"', None) => {
                open_quote = Some(c);
                word.get_or_insert_default();
            }
            ('\'', None) if word.as_ref().is_none_or(|word| word.ends_with('=')) => {
                open_quote = Some(c);
                word.get_or_insert_default();
            }
            _ => word.get_or_insert_default().push(c),
        }
    }
    words.extend(word);
    open_quote.is_none().then_some(words)
}

/// `None` if the text cannot be one word.
pub fn quote(word: &str) -> Option<String> {
    if word.contains(['"', '$', '`']) {
        // Only PowerShell has quotes that keep these.
        return Some(format!("'{}'", word.replace('\'', "''")));
    }
    // A backslash would escape the closing quote.
    let end = if word.ends_with('\\') { r"\" } else { "" };
    Some(format!("\"{word}{end}\""))
}

pub fn is_named(program: &Path, name: &str) -> bool {
    program.file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case(name))
}

/// Whether the system would find a program of this name or path.
pub fn has_program(program: &Path) -> bool {
    let exists = |path: PathBuf| {
        let mut with_extension = path.clone().into_os_string();
        with_extension.push(".exe");
        path.is_file() || Path::new(&with_extension).is_file()
    };
    if program.components().count() > 1 {
        return exists(program.into());
    }
    let own_folder = env::current_exe().ok().map(|path| path.with_file_name(""));
    let folders = env::var_os("PATH").unwrap_or_default();
    own_folder.into_iter().chain(env::split_paths(&folders)).any(|it| exists(it.join(program)))
}

/// JSON, or a string in TOML, in a form that the shell passes on unharmed.
///
/// Windows PowerShell reads a program's output in a code page, which keeps only ASCII.
pub fn protect(text: String) -> String {
    let mut protected = String::with_capacity(text.len());
    for c in text.chars() {
        match u32::from(c) {
            // Above U+FFFF, JSON and TOML have no escape in common.
            code @ 0x80..=0xFFFF => protected += &format!("\\u{code:04X}"),
            _ => protected.push(c),
        }
    }
    protected
}

/// Windows has no call that tells whether a write would block.
pub fn is_stdout_stalled() -> bool {
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_keeps_its_backslashes() {
        let cases: [(&str, &[&str]); 6] = [
            (
                r"C:\tools\solve.exe  -o D:\new\ {}",
                &[r"C:\tools\solve.exe", "-o", r"D:\new\", "{}"],
            ),
            (r#""C:\Program Files\a.exe" "D:\b c\""#, &[r"C:\Program Files\a.exe", r"D:\b c\"]),
            (r"'C:\Program Files\a.exe' --to='b c'", &[r"C:\Program Files\a.exe", "--to=b c"]),
            (r"C:\Users\O'Brien\a.bat", &[r"C:\Users\O'Brien\a.bat"]),
            (r"\\server\share\a.exe #1", &[r"\\server\share\a.exe", "#1"]),
            (r#"a "" b"#, &["a", "", "b"]),
        ];
        for (command, words) in cases {
            assert_eq!(split(command).unwrap(), words, "{command}");
        }
        assert_eq!(split(r#""C:\a b"#), None);
    }

    #[test]
    fn a_quoted_path_keeps_its_backslashes() {
        assert_eq!(quote(r"D:\M 57\raw").unwrap(), r#""D:\M 57\raw""#);
        assert_eq!(quote(r"D:\M 57\").unwrap(), r#""D:\M 57\\""#);
        assert_eq!(quote(r"\\pc\d$\it's").unwrap(), r"'\\pc\d$\it''s'");
    }

    #[test]
    fn only_ascii_is_left_for_a_code_page() {
        assert_eq!(protect("\"5 µs at −20 °C\"".into()), r#""5 \u00B5s at \u221220 \u00B0C""#);
    }
}
