//! A table's values from a user's file: one column, one row, or index and value.

use camcore::text::counted;
use jai_wa1000::commands::Table;

use super::cells::{is_word, quoted, split, whole_number};

type Result<T> = std::result::Result<T, String>;

const VALUE_TITLES: [&str; 2] = ["value", "values"];
const INDEX_TITLES: [&str; 4] = ["index", "idx", "pixel", "slot"];

struct Row<'a> {
    line: usize,
    /// Every cell, also the empty ones.
    columns: Vec<&'a str>,
    /// The cells that count.
    cells: Vec<&'a str>,
}

impl<'a> Row<'a> {
    /// `None` for an empty row or a comment.
    fn new((text, line): (&'a str, usize)) -> Option<Self> {
        let columns = split(text);
        let is_filled = |cell: &&str| !cell.is_empty();
        let filled = columns.iter().position(is_filled)?..=columns.iter().rposition(is_filled)?;
        let cells = columns[filled].to_vec();
        // A spreadsheet's `#N/A` is no comment.
        (text.split_whitespace().next() != Some("#")).then_some(Self { line, columns, cells })
    }

    fn error(&self, why: impl std::fmt::Display) -> String {
        format!("line {}: {why}", self.line)
    }

    fn word(&self) -> Option<&str> {
        self.cells.iter().copied().find(|cell| is_word(cell))
    }

    fn column_titled(&self, titles: &[&str]) -> Option<usize> {
        self.columns.iter().position(|cell| titles.contains(&cell.to_lowercase().as_str()))
    }
}

pub fn parse(text: &str, table: Table) -> Result<Vec<i32>> {
    let mut rows: Vec<Row> = text.lines().zip(1..).filter_map(Row::new).collect();
    let length = table.indices().len();
    keep_titled_columns(&mut rows);
    if let Some(Row { cells, .. }) = rows.last_mut()
        && cells.len() == length + 1
        && is_word(cells[0])
    {
        // The label of a single row.
        cells.remove(0);
    }
    let (titles, mut rows) =
        rows.split_at(rows.iter().take_while(|it| it.word().is_some()).count());
    // A data frame's header is the numbers of its columns.
    match rows {
        [header, _] if header.cells.len() == length && counts_up(&header.cells) => {
            rows = &rows[1..]
        }
        [header, ..] if rows.len() == length + 1 && header.columns == ["", "0"] => {
            rows = &rows[1..]
        }
        _ => {}
    }

    let values = match (rows, titles.last()) {
        ([row], _) => one_row(row, table)?,
        ([], Some(row)) if row.cells.len() == length => one_row(row, table)?,
        (rows, _) => one_a_row(rows, table)?,
    };
    if values.len() != length {
        return Err(wrong_count(titles, rows, values.len(), table));
    }
    match rows {
        [first, _, ..] if first.cells.len() == 2 => by_index(rows, values, table),
        [first, _, ..] if are_bare_indices(titles, rows) => {
            Err(first.error("the rows have an index but no value"))
        }
        _ => Ok(values),
    }
}

/// If a header calls a column `value`, keeps only that and the index, which then comes first.
fn keep_titled_columns(rows: &mut [Row]) {
    let titles = rows.iter().take_while(|row| row.word().is_some()).enumerate();
    let headers = titles.filter_map(|(place, row)| {
        let (value, index) = (row.column_titled(&VALUE_TITLES)?, row.column_titled(&INDEX_TITLES));
        // A column before the value might be an index under another title.
        let is_clear = index.is_some() || (value == 0 && row.cells.len() > 1);
        is_clear.then_some((place, row.columns.len(), index, value))
    });
    let Some((place, width, index, value)) = headers.last() else { return };
    for row in rows[place + 1..].iter_mut().filter(|row| row.columns.len() == width) {
        row.cells = index.into_iter().chain([value]).map(|column| row.columns[column]).collect();
    }
}

fn counts_up(cells: &[&str]) -> bool {
    let from = |start: i64| (start..).zip(cells).all(|(number, it)| whole_number(it) == Ok(number));
    from(0) || from(1)
}

/// A ramp is a fair table, unless it is titled as the index or has an empty column beside it.
fn are_bare_indices(titles: &[Row], rows: &[Row]) -> bool {
    let is_titled = titles.last().is_some_and(|row| row.cells[0].eq_ignore_ascii_case("index"));
    (is_titled || rows.iter().all(|row| row.columns.last() == Some(&"")))
        && counts_up(&rows.iter().map(|row| row.cells[0]).collect::<Vec<_>>())
}

fn wrong_count(titles: &[Row], rows: &[Row], count: usize, table: Table) -> String {
    let length = table.indices().len();
    let counts = format!("{table} has {length} values, the file {count}");
    // As many titles as values are missing may be values that went wrong.
    let suspect = (titles.len() + count).checked_sub(length).and_then(|place| titles.get(place));
    let doubt = suspect.and_then(|row| {
        let word = quoted(row.word()?);
        Some(format!("; line {} was taken for a title, as {word} is no number", row.line))
    });
    match rows.get(length).or(rows.last()) {
        Some(row) => row.error(counts + &doubt.unwrap_or_default()),
        None => counts + &doubt.unwrap_or_default(),
    }
}

fn value_in(cell: &str, table: Table) -> Result<i32> {
    let (spec, number) = (table.spec(), whole_number(cell)?);
    let value = i32::try_from(number).ok().filter(|&value| spec.allows(value));
    value.ok_or_else(|| format!("{table} takes {}, not {number}", spec.values()))
}

fn one_row(row: &Row, table: Table) -> Result<Vec<i32>> {
    let value = |(cell, column): (&&str, usize)| {
        value_in(cell, table).map_err(|why| row.error(format!("value {column}: {why}")))
    };
    row.cells.iter().zip(1..).map(value).collect()
}

fn one_a_row(rows: &[Row], table: Table) -> Result<Vec<i32>> {
    let Some(first) = rows.first() else { return Ok(Vec::new()) };
    let width = first.cells.len();
    let value = |row: &Row| match row.cells[..] {
        _ if row.cells.len() != width => Err(row.error(format!(
            "it has {}, and line {} has {width}; is a value missing, or written with a comma \
             or a space?",
            counted(row.cells.len(), "cell"),
            first.line
        ))),
        [cell] | [_, cell] => value_in(cell, table).map_err(|why| row.error(why)),
        _ => Err(row.error(format!(
            "it has {width} cells, and a table is one column, one row, or index and value"
        ))),
    };
    rows.iter().map(value).collect()
}

/// Puts each value where its index says. Indices count from 0 or from 1, in any order.
fn by_index(rows: &[Row], values: Vec<i32>, table: Table) -> Result<Vec<i32>> {
    let index = |row: &Row| whole_number(row.cells[0]).map_err(|why| row.error(why));
    let indices: Vec<i64> = rows.iter().map(index).collect::<Result<_>>()?;
    let start = usize::from(!indices.contains(&0));
    let span = start..start + table.indices().len();
    let mut placed: Vec<Option<(usize, i32)>> = vec![None; values.len()];
    for ((row, index), value) in rows.iter().zip(indices).zip(values) {
        let Some(index) = usize::try_from(index).ok().filter(|index| span.contains(index)) else {
            let why = format!("the index {index} is not from {start} to {}", span.end - 1);
            return Err(row.error(format!("{why}; of two cells, the index comes first")));
        };
        if let Some((line, _)) = placed[index - start].replace((row.line, value)) {
            return Err(row.error(format!("the index {index} is also on line {line}")));
        }
    }
    Ok(placed.into_iter().flatten().map(|(_, value)| value).collect())
}

#[cfg(test)]
mod tests;
