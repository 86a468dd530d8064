//! The cells of a line, and the whole number in a cell, as spreadsheets and scripts write them.

use camcore::text;

/// The strongest first: a file with tabs or semicolons may have commas in its numbers.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];

/// The cells without their quotes and spaces, each in its column.
pub fn split(line: &str) -> Vec<&str> {
    let has = |separator| line.split('"').step_by(2).any(|unquoted| unquoted.contains(separator));
    let separator = SEPARATORS.into_iter().find(|&it| has(it));
    let mut is_quoted = false;
    let cells = line.split(|c| {
        is_quoted ^= c == '"';
        !is_quoted && Some(c) == separator
    });
    let is_padding = |c: char| c.is_whitespace() || "\"'\u{200b}\u{feff}".contains(c);
    let cells = cells.map(|cell| cell.trim_matches(is_padding));
    cells.filter(|cell| separator != Some(' ') || !cell.is_empty()).collect()
}

/// Whether a cell holds something that is no number, not even a fraction.
pub fn is_word(cell: &str) -> bool {
    let is_fraction = || text::parse_real(&cell.replace(',', ".")).is_ok();
    !cell.is_empty() && whole_number(cell).is_err() && !is_fraction()
}

pub fn quoted(cell: &str) -> String {
    format!("{:?}", cell.chars().take(40).collect::<String>())
}

/// A whole number, also as `12.0`, `12,00` or `1.2e+01`. The error says why it is none.
pub fn whole_number(cell: &str) -> Result<i64, String> {
    // These spaces only ever mark thousands.
    if let Ok(number) = text::parse_integer(&cell.replace(['\u{a0}', '\u{202f}'], "")) {
        return Ok(number);
    }
    let shown = quoted(cell);
    let plain = cell.replace(',', ".").to_ascii_lowercase();
    let (mantissa, exponent) = plain.split_once('e').unwrap_or((&plain, ""));
    let (before, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let could_be_thousands =
        text::parse_integer(before).is_ok_and(|it| (1..1000).contains(&it.unsigned_abs()));
    match text::parse_real(&plain) {
        Ok(_) if exponent.is_empty() && decimals.len() == 3 && could_be_thousands => Err(format!(
            "{shown} could be thousands or a decimal: write whole numbers with no mark"
        )),
        // A narrow column shows 12345 as 1.23E+04.
        Ok(_) if exponent.parse().is_ok_and(|exponent: usize| exponent > decimals.len()) => {
            Err(format!("{shown} may have been rounded: write all its digits"))
        }
        Ok(number) if number.fract() == 0.0 => Ok(number as i64),
        _ if cell.is_empty() => Err("a cell is empty".into()),
        _ => Err(format!("{shown} is not a whole number")),
    }
}
