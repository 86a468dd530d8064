//! Header cards as 80-character lines.

use camcore::imaging::{Comment, Value};

pub(super) const WIDTH: usize = 80;
/// The room for text in a `COMMENT` or `HISTORY` card.
const TEXT_WIDTH: usize = WIDTH - 8;

/// Appends one card, or several for long text. A comment that has no room is left out.
pub(super) fn push(header: &mut Vec<u8>, key: &str, value: &Value, comment: &str) {
    let mut lines = uncommented(key, value);
    add_comment(&mut lines, comment);
    append(header, lines);
}

/// As [`push`], with the longer form of the comment that fits. If neither does, the brief one follows
/// in `COMMENT` cards: cut short, it could name another menu entry or hide a flag.
pub(super) fn push_commented(header: &mut Vec<u8>, key: &str, value: &Value, comment: &Comment) {
    let mut lines = uncommented(key, value);
    let fits = add_comment(&mut lines, &comment.full) || add_comment(&mut lines, &comment.brief);
    if !fits && !comment.brief.is_empty() {
        add_comment(&mut lines, "see below");
        for text in wrap(&format!("{key}:"), &comment.brief) {
            lines.extend(commentary("COMMENT", &text));
        }
    }
    append(header, lines);
}

fn uncommented(key: &str, value: &Value) -> Vec<String> {
    let is_long = key.len() > 8 || key.contains(' ');
    let lead = if is_long { format!("HIERARCH {key} = ") } else { format!("{key:8}= ") };
    let width = if is_long { 0 } else { 20 };
    match value {
        Value::Text(text) if matches!(key, "COMMENT" | "HISTORY") => commentary(key, text),
        Value::Text(text) => string(lead, text),
        Value::Flag(flag) => vec![format!("{lead}{:>width$}", if *flag { "T" } else { "F" })],
        Value::Integer(number) => vec![format!("{lead}{number:>width$}")],
        Value::Real(number) => vec![format!("{lead}{:>width$}", real(*number))],
    }
}

/// Returns whether there was a comment, and room for it.
fn add_comment(lines: &mut [String], comment: &str) -> bool {
    let [line] = lines else { return false };
    let fits = !comment.is_empty() && line.len().max(30) + 3 + comment.len() <= WIDTH;
    if fits {
        *line = format!("{line:30} / {comment}");
    }
    fits
}

/// `lead` and `text`, broken between words. Later lines are indented.
fn wrap(lead: &str, text: &str) -> Vec<String> {
    let mut lines = Vec::new();
    let mut line = String::from(lead);
    for word in text.split(' ') {
        if line.len() + 1 + word.len() > TEXT_WIDTH {
            lines.push(std::mem::replace(&mut line, " ".into()));
        }
        line.push(' ');
        line.push_str(word);
    }
    lines.push(line);
    lines
}

fn append(header: &mut Vec<u8>, lines: Vec<String>) {
    for line in lines {
        let end = header.len() + WIDTH;
        header.extend_from_slice(line.as_bytes());
        header.resize(end, b' ');
    }
}

/// The shortest digits that read back exactly, with the point and capital E that FITS wants.
fn real(number: f64) -> String {
    let text = format!("{number:?}").to_ascii_uppercase();
    if text.contains('.') { text } else { text.replace('E', ".0E") }
}

fn commentary(key: &str, text: &str) -> Vec<String> {
    let pieces = text.as_bytes().chunks(TEXT_WIDTH);
    pieces.map(|piece| format!("{key:8}{}", String::from_utf8_lossy(piece))).collect()
}

fn string(lead: String, text: &str) -> Vec<String> {
    let quoted = text.replace('\'', "''");
    // A final & would announce a continuation, so it needs one.
    if lead.len() + quoted.len() + 2 <= WIDTH && !text.trim_end().ends_with('&') {
        let padding = if text.is_empty() { 0 } else { 8 };
        return vec![format!("{lead}'{quoted:padding$}'")];
    }
    let mut lines = Vec::new();
    let mut line = lead + "'";
    for character in text.trim_end().chars() {
        let copies = if character == '\'' { 2 } else { 1 };
        if line.len() + copies + "&'".len() > WIDTH {
            lines.push(std::mem::replace(&mut line, "CONTINUE  '".into()) + "&'");
        }
        line.extend(std::iter::repeat_n(character, copies));
    }
    if line.ends_with('&') {
        lines.push(std::mem::replace(&mut line, "CONTINUE  '".into()) + "&'");
    }
    lines.push(line + "'");
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(key: &str, value: impl Into<Value>, comment: &str) -> Vec<String> {
        let mut header = Vec::new();
        push(&mut header, key, &value.into(), comment);
        split(&header)
    }

    fn split(header: &[u8]) -> Vec<String> {
        header.chunks(WIDTH).map(|line| String::from_utf8_lossy(line).trim_end().into()).collect()
    }

    #[test]
    fn values_stand_in_their_fixed_columns() {
        assert_eq!(lines("SIMPLE", true, "yes"), ["SIMPLE  =                    T / yes"]);
        assert_eq!(lines("EXPTIME", 0.00001, ""), ["EXPTIME =               1.0E-5"]);
        assert_eq!(lines("CCD-TEMP", -15.0, ""), ["CCD-TEMP=                -15.0"]);
        assert_eq!(lines("OBJECT", "Sun's", ""), ["OBJECT  = 'Sun''s  '"]);
        assert_eq!(lines("CAM TEMP_DEW", 8, ""), ["HIERARCH CAM TEMP_DEW = 8"]);
    }

    #[test]
    fn a_comment_is_never_cut_short() {
        let lines = |brief: &str, full: &str| {
            let mut header = Vec::new();
            push_commented(&mut header, "CAM SEQUENCE MODE", &3.into(), &Comment::new(brief, full));
            split(&header)
        };
        let card = |comment: &str| format!("HIERARCH CAM SEQUENCE MODE = 3 / {comment}");
        let (longest, too_long) = ("x".repeat(47), "x".repeat(48));
        assert_eq!(lines("brief", &longest), [card(&longest)]);
        assert_eq!(lines("brief", &too_long), [card("brief")]);
        assert_eq!(lines("", &too_long), ["HIERARCH CAM SEQUENCE MODE = 3"]);
        let expected = [
            card("see below"),
            format!("COMMENT CAM SEQUENCE MODE: {too_long} 1234"),
            "COMMENT   MPP".into(),
        ];
        assert_eq!(lines(&format!("{too_long} 1234 MPP"), ""), expected);
    }

    #[test]
    fn a_doubled_quote_is_never_split() {
        let start = "x".repeat(66);
        let expected = [format!("NOTE    = '{start}&'"), "CONTINUE  '''yz'".into()];
        assert_eq!(lines("NOTE", format!("{start}'yz"), ""), expected);
    }

    #[test]
    fn a_final_ampersand_survives() {
        assert_eq!(lines("NOTE", "a&", ""), ["NOTE    = 'a&&'", "CONTINUE  ''"]);
    }
}
